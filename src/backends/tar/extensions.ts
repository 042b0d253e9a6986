// The headers that add to the one after them: PAX records, and GNU's long names.
import { DriverError } from '../../core/driver-error';
import { asUtf8, beforeNul, decodeUnmarked } from '../archive/text';
import { BLOCK, FIELD, FLAG } from './format';
import { readBytes, readName, readNumber } from './header';
import { type PaxRecords, parsePax, paxInteger, paxTime } from './pax';

/** The flags of headers that describe what comes after them, and are no entry themselves. */
export const EXTENSION_FLAGS: ReadonlySet<string> = new Set([
  FLAG.pax,
  FLAG.solarisPax,
  FLAG.paxGlobal,
  FLAG.gnuLongName,
  FLAG.gnuLongTarget,
]);

/** The keys that stand for a field of the header. */
const FIELD_KEYS = new Set('path linkpath size uid gid uname gname mtime hdrcharset GNU.sparse.name'.split(' '));
const MAX_NAME_BYTES = 16 * 1024;
const MAX_GLOBAL_BYTES = 16 * 1024 * 1024;

/** What the global headers up to some place say of the fields. It is never changed, so that members can share it. */
export interface Globals {
  readonly values: ReadonlyMap<string, string>;
  /** The size of the headers that it came from. */
  readonly bytes: number;
}

export const NO_GLOBALS: Globals = { values: new Map(), bytes: 0 };

/** What the extension headers say of one member, and that member's fields in the light of it. */
export class Extensions {
  /** Whether any were the member's own, so that it must follow. */
  pending = false;
  /** Of the member's own PAX header. */
  records: PaxRecords = [];
  private local: Map<string, string> | undefined;
  private longName: Buffer | undefined;
  private longTarget: Buffer | undefined;

  constructor(
    private readonly decoder: TextDecoder | undefined,
    public globals: Globals,
  ) {}

  take(flag: string, data: Buffer): void {
    if (flag === FLAG.paxGlobal) {
      this.takeGlobal(data);
      return;
    }
    this.pending = true;
    if (flag === FLAG.gnuLongName) this.longName = readBytes(data, [0, data.length]);
    else if (flag === FLAG.gnuLongTarget) this.longTarget = readBytes(data, [0, data.length]);
    else {
      this.records = parsePax(data);
      this.local ??= new Map();
      for (const [key, value] of this.records) if (FIELD_KEYS.has(key)) this.local.set(key, value);
    }
  }

  path(header: Buffer): string {
    return this.text(this.rawPath(header), this.get('GNU.sparse.name') ?? this.get('path'));
  }

  /** The bytes of the path, as they are stored. */
  rawPath(header: Buffer): Buffer {
    return bytesOf(this.get('GNU.sparse.name') ?? this.get('path')) ?? this.longName ?? readName(header);
  }

  target(header: Buffer): string {
    return this.text(this.rawTarget(header), this.get('linkpath'));
  }

  rawTarget(header: Buffer): Buffer {
    return bytesOf(this.get('linkpath')) ?? this.longTarget ?? readBytes(header, FIELD.target);
  }

  ownerName(header: Buffer, key: 'uname' | 'gname'): Buffer {
    return bytesOf(this.get(key)) ?? readBytes(header, FIELD[key]);
  }

  integer(header: Buffer, key: 'size' | 'uid' | 'gid'): number {
    const value = this.get(key);
    return value ? paxInteger(value) : readNumber(header, FIELD[key]);
  }

  mtimeMs(header: Buffer): number {
    const value = this.get('mtime');
    return value ? paxTime(value) : readNumber(header, FIELD.mtime) * 1000;
  }

  /** The member's records that stand for no field and no sparse map: extended attributes, ACLs, comments and so on. */
  otherRecords(): PaxRecords {
    return this.records.filter(([key]) => !FIELD_KEYS.has(key) && !key.startsWith('GNU.sparse.'));
  }

  private takeGlobal(data: Buffer): void {
    const records = parsePax(data).filter(([key]) => FIELD_KEYS.has(key));
    if (records.length === 0) return;
    const bytes = this.globals.bytes + BLOCK + data.length;
    if (bytes > MAX_GLOBAL_BYTES) throw new DriverError('EFBIG', { detail: 'the global headers come to over 16 MiB' });
    this.globals = { values: new Map([...this.globals.values, ...records]), bytes };
  }

  /** An empty value takes back an earlier one. */
  private get(key: string): string | undefined {
    return (this.local?.get(key) ?? this.globals.values.get(key)) || undefined;
  }

  /** `record` is the PAX value that `bytes` came from, if they did. */
  private text(bytes: Buffer, record: string | undefined): string {
    if (bytes.length > MAX_NAME_BYTES) {
      throw new DriverError('ENAMETOOLONG', { detail: 'a name in the archive is over 16 KiB' });
    }
    const isMarked = record !== undefined && this.get('hdrcharset') !== 'BINARY';
    return beforeNul((isMarked ? asUtf8(bytes) : undefined) ?? decodeUnmarked(bytes, this.decoder));
  }
}

function bytesOf(value: string | undefined): Buffer | undefined {
  return value === undefined ? undefined : Buffer.from(value, 'latin1');
}
