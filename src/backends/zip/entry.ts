// The fields of an entry that is to be written: new ones, or its original's with only the changes made.
import { concat } from '../../core/bytes';
import { encodeName, hasRawBytes } from '../../core/name-codec';
import type { Task } from '../../core/task';
import type { Item } from '../archive/listing';
import { hasSameMode, hasSameTime, isHarmless, type Original } from '../archive/original';
import type { ZipCatalog } from './catalog';
import { type ExtraField, parseExtraFields } from './central-record';
import { DOS_DIRECTORY, EXTRA, FLAG, LENGTH, MADE_ON_UNIX, STORED } from './format';
import type { ZipMember } from './member';
import { dosTime, MADE_BY, timestampField, VERSION, type WrittenEntry } from './records';

const TIME_FIELDS: readonly number[] = [EXTRA.ntfs, EXTRA.pkwareUnix, EXTRA.timestamp, EXTRA.oldUnix];

/** An entry of the zip that is being edited. */
export interface StoredEntry {
  readonly member: ZipMember;
  readonly localHeader: Buffer;
  readonly localFields: readonly ExtraField[];
  /** Where its data starts. */
  readonly start: number;
}

export function catalogOf(original: Original | undefined): ZipCatalog | undefined {
  const catalog = original?.archive.catalog;
  return catalog?.format === 'zip' ? (catalog as ZipCatalog) : undefined;
}

/** The zip entry that `original` is, if it is one. */
export function memberOf(original: Original | undefined): ZipMember | undefined {
  return original && catalogOf(original) && (original.archive.tree.memberOf(original.node) as ZipMember | undefined);
}

export function* readStored(member: ZipMember): Task<StoredEntry> {
  const { record, zip } = member;
  const start = yield* member.findData();
  const position = record.offset + zip.shift;
  const localHeader = yield* zip.source.view(position, start - position);
  // Tools that align data pad this area with bytes that are no field.
  const localFields = parseExtraFields(localHeader.subarray(LENGTH.local + record.rawName.length)) ?? [];
  return { member, localHeader, localFields, start };
}

/** An entry for `item` that has no data yet. */
export function newEntry({ name, info }: Item, mtimeMs = info.mtimeMs): WrittenEntry {
  const isFolder = info.isDirectory();
  const fields = [timestampField(mtimeMs)];
  return {
    name: encodeName(isFolder ? `${name}/` : name),
    offset: 0,
    madeBy: MADE_BY,
    versionNeeded: VERSION.basic,
    flags: hasRawBytes(name) ? 0 : FLAG.utf8,
    method: STORED,
    dosTime: dosTime(mtimeMs),
    crc: 0,
    size: 0,
    compressedSize: 0,
    fields,
    localFields: fields,
    comment: concat([]),
    internalAttributes: 0,
    externalAttributes: info.mode * 2 ** 16 + (isFolder ? DOS_DIRECTORY : 0),
  };
}

/** The entry for `item`, with the data of `stored`. `isAsStored` says that nothing else differs either. */
export function editedEntry(
  item: Item,
  { member: { record, zip }, localFields }: StoredEntry,
  mtimeMs: number | undefined,
): { entry: WrittenEntry; isAsStored: boolean } {
  const original = item.original as Original;
  const fresh = newEntry(item, mtimeMs);
  const keepsTime = mtimeMs === undefined && hasSameTime(item.info, original.info);
  const keepsMode = hasSameMode(item.info, original.info);
  // A mode marks the entry as one from Unix, where the bytes of a name mean something else.
  const keepsName =
    original.path === `/${item.name}` && (keepsMode || record.isFromUnix) && isHarmless(record.path(zip.decoder));
  const isKept = ({ id }: ExtraField): boolean =>
    id !== EXTRA.zip64 && (keepsName || id !== EXTRA.unicodePath) && (keepsTime || !TIME_FIELDS.includes(id));
  const edited = (fields: readonly ExtraField[]): ExtraField[] => [
    ...fields.filter(isKept),
    ...(keepsTime ? [] : fresh.fields),
  ];
  const isUnix = !keepsMode || (!keepsName && hasRawBytes(item.name));
  const entry = {
    name: keepsName ? record.rawName : fresh.name,
    offset: 0,
    madeBy: isUnix ? (MADE_ON_UNIX << 8) | (record.madeBy & 0xff) : record.madeBy,
    versionNeeded: record.versionNeeded,
    flags: keepsName ? record.flags : (record.flags & ~FLAG.utf8) | fresh.flags,
    method: record.method,
    dosTime: keepsTime ? record.dosTime : fresh.dosTime,
    crc: record.crc,
    size: record.size,
    compressedSize: record.compressedSize,
    fields: edited(record.extraFields()),
    localFields: edited(localFields),
    comment: record.comment,
    internalAttributes: record.internalAttributes,
    externalAttributes: isUnix ? fresh.externalAttributes : record.externalAttributes,
  };
  const hadZip64 = localFields.some(({ id }) => id === EXTRA.zip64);
  return { entry, isAsStored: keepsName && keepsTime && keepsMode && !hadZip64 };
}
