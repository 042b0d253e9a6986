// The public functions that write a zip, and what comes before and after its entries.
import ignore from 'ignore';
import { finishAsync, finishSync } from '../../core/api/boundary';
import type { SyncFile } from '../../core/api/file';
import type { Fs, SyncFs } from '../../core/api/fs';
import { kindOf } from '../../core/api/skipping';
import { nameLength } from '../../core/name-codec';
import type { Task } from '../../core/task';
import type { ArchiveDestination, Write } from '../archive/destination';
import type { Item } from '../archive/listing';
import { pathOf } from '../archive/open-source';
import { Output } from '../archive/output';
import { canBlockBoth, type Packer, pack } from '../archive/packer';
import { ROOT } from '../archive/tree';
import { checkStrings, type WriteArchiveOptions, writeSettingsFrom } from '../archive/write-options';
import { catalogOf, memberOf } from './entry';
import { canCopy, EntryWriter } from './entry-writer';
import { FLAG, MAX_16 } from './format';
import { centralRecord, endRecords } from './records';

/** What `writeZip` takes. */
export interface WriteZipOptions extends WriteArchiveOptions {
  /** Files that are not to be compressed, as patterns of .gitignore. They start at the root. */
  readonly store?: readonly string[] | undefined;
}

/**
 * Writes all that is below `root` as a zip, with links, modes and times. The same tree gives the same bytes.
 * What comes from a zip, as through an overlay, keeps its order and fields, and its data too unless that has changed.
 * A host path is replaced only by a whole archive; a `File` stays open, and a stream is ended.
 *
 * @throws ENOTSUP, before anything is written, for an entry that a zip cannot hold. See `onSkip`.
 */
export function writeZip(
  fs: Fs,
  root: string,
  destination: ArchiveDestination,
  options?: WriteZipOptions,
): Promise<void> {
  return finishAsync('write', pathOf(destination), () => packZip(fs, root, destination, options));
}

/** Writes all that is below `root` as a zip. The blocking form of {@link writeZip}. */
export function writeZipSync(
  fs: SyncFs,
  root: string,
  destination: string | SyncFile,
  options?: WriteZipOptions,
): void {
  const canBlock = canBlockBoth(fs, destination);
  finishSync(canBlock, 'write', pathOf(destination), () => packZip(fs, root, destination, options));
}

function packZip(fs: Fs, root: string, destination: ArchiveDestination, options?: WriteZipOptions): Task<void> {
  const settings = writeSettingsFrom('writeZip', options, 'store');
  const patterns = checkStrings(options?.store ?? [], 'options.store');
  const store = ignore({ ignorecase: false, allowRelativePaths: true }).add(patterns);
  const isStored = ({ name, info }: Item): boolean =>
    info.isFile() && (settings.level === 0 || (patterns.length > 0 && store.ignores(name)));
  return pack(fs, root, destination, settings, {
    refusal: (item) => refusal(item, isStored(item)),
    write: (packer, write) => writeEntries(packer, write, isStored),
  });
}

function refusal(item: Item, isStored: boolean): string | undefined {
  const { name, info } = item;
  if (info.type === 'other') return `a zip cannot hold ${kindOf(info)}`;
  if (name.includes('\\')) return 'a zip cannot hold a name with a backslash';
  if (info.isDirectory() && /^[a-z]:$/i.test(name)) return 'in a zip, this name would be a drive';
  if (nameLength(name) >= MAX_16) return 'the path is too long for a zip';
  const member = memberOf(item.original);
  if (!member || !(member.record.flags & FLAG.encrypted) || member.zip.password) return undefined;
  return canCopy(item, member, isStored) ? undefined : 'the entry was encrypted; open its zip with options.password';
}

function* writeEntries(packer: Packer, write: Write, isStored: (item: Item) => boolean): Task<void> {
  const { root } = packer;
  const output = new Output(write);
  const catalog = catalogOf(root?.original);
  // The comment, and a launcher script in front, belong to the whole zip and not to a folder of it.
  const whole = root?.original?.node === ROOT ? catalog : undefined;
  if (root && whole) yield* packer.copyStored(root, whole.zip.source, 0, whole.prefixLength, output);
  const shift = whole?.zip.shift ?? 0;
  const writer = new EntryWriter(packer, output, { isStored, shift, cipherModel: catalog?.cipherModel() });
  const records: Buffer[] = [];
  yield* packer.each(function* (item) {
    records.push(centralRecord(yield* writer.write(item)));
  });
  const start = output.position;
  for (const record of records) yield* output.write(record);
  yield* output.write(endRecords(records.length, output.position - start, start - shift, whole?.comment));
  yield* output.end();
}
