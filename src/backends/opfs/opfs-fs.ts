// The public class for the browser's origin private file system.

import { Fs } from '../../core/api/fs';
import { warnOfOptions } from '../../core/api/node-habits';
import { wrongType } from '../../core/arguments';
import { ReadOnlyDriver } from '../../core/driver/read-only';
import { refuseRestrictions } from '../../core/unsafe-options';
import { canWrite } from './drafts';
import { OpfsDriver } from './driver';

const CANNOT_WRITE = 'this browser has no createWritable, and can write files only from a worker';

function checkDirectory(handle: FileSystemDirectoryHandle): FileSystemDirectoryHandle {
  if (handle?.kind === 'directory') return handle;
  throw wrongType('directory', 'a FileSystemDirectoryHandle, such as `await navigator.storage.getDirectory()`', handle);
}

/** A folder of the browser's origin private file system. Its files outlive the page. It cannot block. */
export class OpfsFs extends Fs<false> {
  /** It is read-only in a page of a browser that has no `createWritable`. */
  constructor(directory: FileSystemDirectoryHandle);
  constructor(directory: FileSystemDirectoryHandle, extra?: unknown) {
    refuseRestrictions(Object(extra), "pass that folder's handle");
    warnOfOptions('OpfsFs', extra, 'It takes only a directory handle.');
    const driver = new OpfsDriver(checkDirectory(directory));
    super(canWrite() ? driver : new ReadOnlyDriver(driver, driver.name, true, CANNOT_WRITE));
  }
}
