import { Fs } from '../../core/api/fs';
import { wrongType } from '../../core/arguments';
import { OpfsDriver } from './driver';

function checkDirectory(handle: FileSystemDirectoryHandle): FileSystemDirectoryHandle {
  if (handle?.kind === 'directory') return handle;
  throw wrongType('directory', 'a FileSystemDirectoryHandle, such as `await navigator.storage.getDirectory()`', handle);
}

/** A folder of the browser's origin private file system. Its files outlive the page. It cannot block. */
export class OpfsFs extends Fs<false> {
  constructor(directory: FileSystemDirectoryHandle) {
    super(new OpfsDriver(checkDirectory(directory)));
  }
}
