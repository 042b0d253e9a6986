// Writes the local part of each entry: its header, its data, and the descriptor that may follow.
import { naming } from '../../core/api/boundary';
import { DriverError } from '../../core/driver-error';
import { toFsError } from '../../core/fs-error';
import { encodeName } from '../../core/name-codec';
import { nothing, type Task } from '../../core/task';
import { crc32 } from '../archive/crc32';
import type { Item } from '../archive/listing';
import { type Output, PART_SIZE } from '../archive/output';
import type { Packer, TakePart } from '../archive/packer';
import { Deflater } from '../archive/zlib';
import type { ExtraField } from './central-record';
import { type Cipher, zipCrypto, zipCryptoCheck } from './encryption';
import { editedEntry, memberOf, newEntry, readStored, type StoredEntry } from './entry';
import { AES_METHOD, DEFLATED, EXTRA, FLAG, STORED } from './format';
import type { ZipMember } from './member';
import { dataDescriptor, hasWideSizes, localHeader, VERSION, type WrittenEntry } from './records';

/** What holds for all the entries of one zip. */
export interface ZipPlan {
  /** Whether the caller wants this item not to be compressed. */
  isStored(item: Item): boolean;
  /** The entry like which new files are encrypted, if they are. */
  readonly cipherModel: ZipMember | undefined;
  /** What offsets leave out of a position. */
  readonly shift: number;
}

/** How an entry's content is to be written. Without a method it is deflated if that makes it smaller. */
interface Encoding {
  readonly method: number | undefined;
  readonly cipherModel: ZipMember | undefined;
}

/** Whether the data of `member`, the original of `item`, can be copied as it is. */
export function canCopy(item: Item, member: ZipMember, isStored: boolean): boolean {
  if (item.info.isDirectory()) return true;
  return item.original?.isIntact === true && (!isStored || member.record.compression === STORED);
}

export class EntryWriter {
  constructor(
    private readonly packer: Packer,
    private readonly output: Output,
    private readonly plan: ZipPlan,
  ) {}

  *write(item: Item): Task<WrittenEntry> {
    const { mtimeMs } = this.packer.settings;
    const member = memberOf(item.original);
    const isStored = !item.info.isFile() || this.plan.isStored(item);
    if (!member) {
      const cipherModel = item.info.isDirectory() ? undefined : this.plan.cipherModel;
      return yield* this.encode(item, newEntry(item, mtimeMs), { method: isStored ? STORED : undefined, cipherModel });
    }
    const stored = yield* naming('read', item.path, () => readStored(member));
    const { entry, isAsStored } = editedEntry(item, stored, mtimeMs);
    if (canCopy(item, member, item.info.isFile() && isStored)) return yield* this.copy(item, entry, stored, isAsStored);
    const { compression, flags } = member.record;
    const method = isStored || compression === STORED ? STORED : DEFLATED;
    return yield* this.encode(item, entry, { method, cipherModel: flags & FLAG.encrypted ? member : undefined });
  }

  private *copy(item: Item, entry: WrittenEntry, stored: StoredEntry, isAsStored: boolean): Task<WrittenEntry> {
    const { record, zip } = stored.member;
    // ZipCrypto checks the password against the DOS time here. The timestamp field has the new one.
    if (entry.flags & FLAG.encrypted && entry.flags & FLAG.descriptor && entry.method !== AES_METHOD) {
      entry.dosTime = record.dosTime;
    }
    yield* this.begin(entry, isAsStored && !hasWideSizes(entry) ? stored.localHeader : undefined);
    yield* this.packer.copyStored(item, zip.source, stored.start, record.compressedSize, this.output);
    if (entry.flags & FLAG.descriptor) yield* this.output.write(dataDescriptor(entry));
    return entry;
  }

  private *encode(item: Item, entry: WrittenEntry, encoding: Encoding): Task<WrittenEntry> {
    const { output, packer } = this;
    const isLarge = item.info.isFile() && item.info.size > PART_SIZE;
    // Readers that go through a zip in order, as Java's does, need a stored entry's CRC before its data.
    const foreseen = isLarge && encoding.method === STORED ? yield* this.crcOf(item) : undefined;
    const isStreamed = isLarge && foreseen === undefined;
    const deflater = encoding.method === STORED ? undefined : new Deflater(packer.settings.level);
    let cipher: Cipher | undefined;
    let dataStart: number | undefined;
    let crc = 0;
    const open = (method: number, size: number, length: number): Task<Cipher | undefined> => {
      Object.assign(entry, { method, size, compressedSize: length, crc: isStreamed ? 0 : (foreseen ?? crc) });
      entry.flags = (entry.flags & FLAG.utf8) | (isStreamed ? FLAG.descriptor : 0);
      return this.beginEncoded(entry, encoding.cipherModel);
    };
    yield* this.content(item, function* (part, isLast) {
      let data = deflater ? yield* deflater.deflate(part, isLast) : part;
      crc = crc32(part, crc);
      if (dataStart === undefined) {
        if (!isLarge && encoding.method === undefined && data.length >= part.length) data = part;
        const size = isLarge ? item.info.size : part.length;
        cipher = yield* open(data === part ? STORED : DEFLATED, size, isStreamed ? 0 : isLarge ? size : data.length);
        dataStart = output.position;
      }
      yield* output.write(cipher ? cipher.encrypt(data) : data);
    });
    if (foreseen !== undefined && foreseen !== crc) {
      throw toFsError(
        new DriverError('EIO', { detail: 'the file changed while it was being archived' }),
        'read',
        item.path,
      );
    }
    const length = output.position - (dataStart ?? 0);
    if (cipher) yield* output.write(cipher.trailer());
    if (!isStreamed) return entry;
    entry.compressedSize += length;
    if (encoding.cipherModel?.record.hasCrc !== false) entry.crc = crc;
    yield* output.write(dataDescriptor(entry));
    return entry;
  }

  /** Writes all that precedes the data. If that is to be encrypted like `model`, it returns the cipher. */
  private *beginEncoded(entry: WrittenEntry, model: ZipMember | undefined): Task<Cipher | undefined> {
    const aesField = model?.record.method === AES_METHOD ? model.record.aesField() : undefined;
    const added = aesField ? [{ id: EXTRA.aes, data: Buffer.from(aesField) }] : [];
    added[0]?.data.writeUInt16LE(entry.method, 5);
    const withAdded = (fields: readonly ExtraField[]): ExtraField[] => [
      ...fields.filter(({ id }) => id !== EXTRA.aes),
      ...added,
    ];
    entry.fields = withAdded(entry.fields);
    entry.localFields = withAdded(entry.localFields);
    entry.versionNeeded = aesField ? VERSION.aes : VERSION.basic;
    if (!model) {
      yield* this.begin(entry);
      return undefined;
    }
    const scheme = (aesField && model.record.scheme) ?? zipCrypto(zipCryptoCheck(entry));
    const { header, cipher } = scheme.lock(model.password());
    entry.flags |= FLAG.encrypted;
    entry.compressedSize += scheme.headerLength + scheme.trailerLength;
    if (aesField) entry.method = AES_METHOD;
    if (!model.record.hasCrc) entry.crc = 0;
    yield* this.begin(entry);
    yield* this.output.write(header);
    return cipher;
  }

  /** Writes `header`, or else one made from `entry`. */
  private begin(entry: WrittenEntry, header?: Buffer): Task<void> {
    entry.offset = this.output.position - this.plan.shift;
    // EPUB and OpenDocument are told by this entry's content at a fixed position.
    if (entry.offset === 0 && entry.method === STORED && entry.name.toString() === 'mimetype') entry.localFields = [];
    return this.output.write(header ?? localHeader(entry));
  }

  /** A link's content is its target. */
  private *content(item: Item, take: TakePart): Task<void> {
    if (item.info.isFile()) yield* this.packer.content(item, take);
    else yield* take(encodeName(item.info.isSymbolicLink() ? yield* this.packer.target(item) : ''), true);
  }

  private *crcOf(item: Item): Task<number> {
    let crc = 0;
    const add: TakePart = (part) => {
      crc = crc32(part, crc);
      return nothing;
    };
    yield* this.packer.content(item, add, true);
    return crc;
  }
}
