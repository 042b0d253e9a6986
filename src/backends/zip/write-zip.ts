import { finishAsync, finishSync } from '../../core/api/boundary';
import type { SyncFile } from '../../core/api/file';
import type { Fs, SyncFs } from '../../core/api/fs';
import { toBytes } from '../../core/bytes';
import type { Task } from '../../core/task';
import { crc32 } from '../archive/crc32';
import type { ArchiveDestination } from '../archive/destination';
import { pathOf } from '../archive/open-source';
import { Output } from '../archive/output';
import { canBlockBoth, type Format, type Item, type Packer, pack, type WriteArchiveOptions } from '../archive/packer';
import { Deflater } from '../archive/zlib';
import { DEFLATED, STORED } from './format';
import { centralRecord, dataDescriptor, endRecords, localHeader, type WrittenEntry } from './records';

/**
 * Writes all that is below `root` as a zip, with links, modes and times. The same tree gives the same bytes.
 * A host path is replaced only by a whole archive; a `File` stays open, and a stream is ended.
 */
export function writeZip(
  fs: Fs,
  root: string,
  destination: ArchiveDestination,
  options?: WriteArchiveOptions,
): Promise<void> {
  return finishAsync('write', pathOf(destination), () => pack(fs, root, destination, options, ZIP));
}

export function writeZipSync(
  fs: SyncFs,
  root: string,
  destination: string | SyncFile,
  options?: WriteArchiveOptions,
): void {
  const canBlock = canBlockBoth(fs, destination);
  finishSync(canBlock, 'write', pathOf(destination), () => pack(fs, root, destination, options, ZIP));
}

const ZIP: Format = {
  refusal({ name, info }) {
    if (info.type === 'other') return 'a zip cannot hold a device, pipe or socket';
    if (name.includes('\\')) return 'a zip cannot hold a name with a backslash';
    return info.isDirectory() && /^[a-z]:$/i.test(name) ? 'in a zip, this name would be a drive' : undefined;
  },

  *write(packer, write) {
    const output = new Output(write);
    const entries: WrittenEntry[] = [];
    yield* packer.each(function* (item) {
      entries.push(yield* writeEntry(packer, item, output));
    });
    const start = output.position;
    for (const entry of entries) yield* output.write(centralRecord(entry));
    yield* output.write(endRecords(entries.length, output.position - start, start));
    yield* output.end();
  },
};

function* writeEntry(packer: Packer, item: Item, output: Output): Task<WrittenEntry> {
  const { type, mode, mtimeMs, size } = item.info;
  const name = Buffer.from(type === 'directory' ? `${item.name}/` : item.name);
  const offset = output.position;
  const entry = { name, mode, mtimeMs, offset, method: STORED, isStreamed: false, size, compressedSize: 0, crc: 0 };
  if (type !== 'file') {
    const content = toBytes(type === 'symlink' ? yield* packer.target(item) : '');
    yield* writeWhole(entry, content, content, output);
    return entry;
  }
  const deflater = new Deflater();
  yield* packer.content(item, function* (part, isLast) {
    const compressed = yield* deflater.deflate(part, isLast);
    if (!entry.isStreamed) {
      if (isLast) return yield* writeWhole(entry, part, compressed, output);
      entry.method = DEFLATED;
      entry.isStreamed = true;
      yield* output.write(localHeader(entry));
    }
    entry.crc = crc32(part, entry.crc);
    entry.compressedSize += compressed.length;
    yield* output.write(compressed);
    if (isLast) yield* output.write(dataDescriptor(entry));
  });
  return entry;
}

/** Content that came in one part is stored as it is unless compression helped. */
function* writeWhole(entry: WrittenEntry, content: Uint8Array, compressed: Uint8Array, output: Output): Task<void> {
  const data = compressed.length < content.length ? compressed : content;
  entry.method = data === content ? STORED : DEFLATED;
  entry.size = content.length;
  entry.compressedSize = data.length;
  entry.crc = crc32(content);
  yield* output.write(localHeader(entry));
  yield* output.write(data);
}
