import { finishAsync, finishSync } from '../../core/api/boundary';
import type { SyncFile } from '../../core/api/file';
import type { Fs, SyncFs } from '../../core/api/fs';
import { checkOptions, wrongType } from '../../core/arguments';
import { PERMISSION_BITS, S_IFMT, TYPE_BITS } from '../../core/file-info';
import type { Task } from '../../core/task';
import type { ArchiveDestination, Write } from '../archive/destination';
import { pathOf } from '../archive/open-source';
import { Output } from '../archive/output';
import { canBlockBoth, type Item, type Packer, pack, type WriteArchiveOptions } from '../archive/packer';
import { BLOCK, FLAG } from './format';
import { gzipping } from './gzip';
import { encodeHeader, paddingAfter } from './write-header';

export interface WriteTarOptions extends WriteArchiveOptions {
  /** Default false, whatever the destination is called. */
  readonly gzip?: boolean | undefined;
}

/**
 * Writes all that is below `root` as a tar, with links, modes, owners and times. The same tree gives the same bytes.
 * A host path is replaced only by a whole archive; a `File` stays open, and a stream is ended.
 */
export function writeTar(
  fs: Fs,
  root: string,
  destination: ArchiveDestination,
  options?: WriteTarOptions,
): Promise<void> {
  return finishAsync('write', pathOf(destination), () => packTar(fs, root, destination, options));
}

export function writeTarSync(
  fs: SyncFs,
  root: string,
  destination: string | SyncFile,
  options?: WriteTarOptions,
): void {
  const canBlock = canBlockBoth(fs, destination);
  finishSync(canBlock, 'write', pathOf(destination), () => packTar(fs, root, destination, options));
}

function packTar(fs: Fs, root: string, destination: ArchiveDestination, options?: WriteTarOptions): Task<void> {
  const { gzip = false } = checkOptions(options);
  if (typeof gzip !== 'boolean') throw wrongType('options.gzip', 'a boolean', gzip);
  return pack(fs, root, destination, options, {
    refusal,
    write: (packer, write) =>
      gzip ? gzipping(write, (inner) => writeMembers(packer, inner)) : writeMembers(packer, write),
  });
}

function refusal({ info }: Item): string | undefined {
  const isPipe = (info.mode & S_IFMT) === TYPE_BITS.other;
  return info.type === 'other' && !isPipe ? 'a device or socket cannot be archived' : undefined;
}

const FLAGS = { file: FLAG.file, directory: FLAG.directory, symlink: FLAG.symlink, other: FLAG.fifo } as const;

function* writeMembers(packer: Packer, write: Write): Task<void> {
  const output = new Output(write);
  const firstNames = new Map<string, string>();
  yield* packer.each(function* (item) {
    const { type, dev, ino, nlink, uid, gid, mode, mtimeMs, size } = item.info;
    const name = type === 'directory' ? `${item.name}/` : item.name;
    const common = { name, uid, gid, mode: mode & PERMISSION_BITS, mtime: Math.floor(mtimeMs / 1000), size: 0 };
    if (type !== 'directory' && nlink > 1 && ino !== 0) {
      const first = firstNames.get(`${dev}:${ino}`);
      if (first) return yield* output.write(encodeHeader({ ...common, flag: FLAG.hardLink, target: first }));
      firstNames.set(`${dev}:${ino}`, name);
    }
    const target = type === 'symlink' ? yield* packer.target(item) : '';
    yield* output.write(encodeHeader({ ...common, flag: FLAGS[type], target, size: type === 'file' ? size : 0 }));
    if (type !== 'file') return;
    yield* packer.content(item, (part) => output.write(part));
    yield* output.write(paddingAfter(size));
  });
  yield* output.write(new Uint8Array(2 * BLOCK));
  yield* output.end();
}
