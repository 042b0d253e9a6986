// Builds the index of a zip.
import { DriverError } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { damaged } from '../archive/errors';
import type { Settings } from '../archive/options';
import type { Source } from '../archive/source';
import { TimeSlicer } from '../archive/time-slicer';
import { ArchiveTree, checkEntryCount } from '../archive/tree';
import { ZipCatalog } from './catalog';
import { CentralRecord } from './central-record';
import { findDirectory } from './end-record';
import { LENGTH, MAX_16, SIGNATURE } from './format';
import { restoreHighBits } from './wrapped';

const MAX_DIRECTORY_BYTES = 2 ** 30;

/** Indexes a zip from its central directory, which is fetched in one read. No entry's own bytes are touched. */
export function* readIndex(
  source: Source,
  settings: Settings,
  password: Uint8Array | undefined,
): Task<{ catalog: ZipCatalog; tree: ArchiveTree }> {
  const { position, size, count, shift, hasWrapped, comment } = yield* findDirectory(source);
  if (count * LENGTH.central > size) throw damaged('the central directory is too short for its entries');
  if (size > MAX_DIRECTORY_BYTES) throw new DriverError('EFBIG', { detail: 'the central directory is over 1 GiB' });
  checkEntryCount(count, settings);

  const directory = yield* source.read(position, size);
  const zip = { source, shift, dataEnd: position, decoder: settings.decoder, password };
  const catalog = new ZipCatalog(zip, directory, comment);
  const tree = new ArchiveTree(catalog, settings);
  const slicer = new TimeSlicer();
  let found = 0;
  for (let at = 0; at + LENGTH.central <= size && directory.readUInt32LE(at) === SIGNATURE.central; found++) {
    const record = new CentralRecord(directory, at);
    if (record.end > size) throw damaged('an entry runs past the end of the central directory');
    const path = record.path(settings.decoder);
    tree.add(path, catalog.add(record), record.type(path), record.size === 0);
    at = record.end;
    if (found % 1024 === 1023) yield* slicer.after(256 * 1024);
  }
  // Tools without zip64 let the count wrap, or leave it at its largest.
  if (found !== count && found % (MAX_16 + 1) !== count && !(count === MAX_16 && found > count)) {
    throw damaged(`the central directory holds ${found} of ${count} entries`);
  }
  if (hasWrapped) yield* restoreHighBits(catalog);
  return { catalog, tree };
}
