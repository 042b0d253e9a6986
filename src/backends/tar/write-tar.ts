// The public functions that write a tar.
import { finishAsync, finishSync } from '../../core/api/boundary';
import type { SyncFile } from '../../core/api/file';
import type { Fs, SyncFs } from '../../core/api/fs';
import { kindOf } from '../../core/api/skipping';
import { wrongType, wrongValue } from '../../core/arguments';
import { S_IFMT, TYPE_BITS } from '../../core/file-info';
import type { Task } from '../../core/task';
import type { ArchiveDestination, Write } from '../archive/destination';
import type { Item } from '../archive/listing';
import { pathOf } from '../archive/open-source';
import { Output } from '../archive/output';
import { canBlockBoth, type Packer, pack } from '../archive/packer';
import { ROOT } from '../archive/tree';
import { type WriteArchiveOptions, writeSettingsFrom } from '../archive/write-options';
import { BLOCK } from './format';
import { gzipping } from './gzip';
import { catalogOf, MemberWriter } from './member-writer';

/** What `writeTar` takes. */
export interface WriteTarOptions extends WriteArchiveOptions {
  /** Compress the tar with gzip, which `level` needs. Default: false, whatever the destination is called. */
  readonly gzip?: boolean | undefined;
}

/**
 * Writes all that is below `root` as a tar, with links, modes, owners and times. The same tree gives the same bytes.
 * What comes from a tar, as through an overlay, keeps its order, owner names and extended attributes.
 * A host path is replaced only by a whole archive; a `File` stays open, and a stream is ended.
 *
 * @throws ENOTSUP, before anything is written, for an entry that a tar cannot hold. See `onSkip`.
 */
export function writeTar(
  fs: Fs,
  root: string,
  destination: ArchiveDestination,
  options?: WriteTarOptions,
): Promise<void> {
  return finishAsync('write', pathOf(destination), () => packTar(fs, root, destination, options));
}

/** Writes all that is below `root` as a tar. The blocking form of {@link writeTar}. */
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
  const settings = writeSettingsFrom('writeTar', options, 'gzip');
  const { gzip = false } = options ?? {};
  const { level } = settings;
  if (typeof gzip !== 'boolean') throw wrongType('options.gzip', 'a boolean', gzip);
  if (level !== undefined && !gzip) throw wrongValue('options.level', 'left out unless options.gzip is true', level);
  return pack(fs, root, destination, settings, {
    refusal,
    keepsRoot: ({ original }) => original?.node === ROOT && catalogOf(original)?.tree.placeOf(ROOT) !== undefined,
    write: (packer, write) =>
      gzip ? gzipping(write, level, (inner) => writeMembers(packer, inner)) : writeMembers(packer, write),
  });
}

/** Only a tar tells a device's numbers. */
function refusal({ info, original }: Item): string | undefined {
  const isPipe = (info.mode & S_IFMT) === TYPE_BITS.other;
  return info.type !== 'other' || isPipe || catalogOf(original) ? undefined : `${kindOf(info)} cannot be archived`;
}

function* writeMembers(packer: Packer, write: Write): Task<void> {
  const output = new Output(write);
  const writer = new MemberWriter(packer, output);
  yield* writer.begin();
  yield* packer.each((item) => writer.write(item));
  yield* output.write(new Uint8Array(2 * BLOCK));
  yield* output.end();
}
