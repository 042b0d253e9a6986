import { concat } from '../../core/bytes';
import { Fault } from '../../core/fault';
import { asUtf8, beforeNul, decodeUnmarked } from '../archive/text';
import { FIELD, FLAG } from './format';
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

const USED_KEYS = new Set(['path', 'linkpath', 'size', 'uid', 'gid', 'mtime', 'hdrcharset', 'GNU.sparse.name']);
const MAX_NAME_BYTES = 16 * 1024;

/** What the extension headers so far say of the next member, and that member's fields in the light of it. */
export class Extensions {
  /** Whether a member must still follow. */
  pending = false;
  /** Of the member's own PAX header. */
  records: PaxRecords = [];
  private readonly global = new Map<string, Buffer>();
  private readonly local = new Map<string, Buffer>();
  private longName: Buffer | undefined;
  private longTarget: Buffer | undefined;

  constructor(private readonly decoder: TextDecoder | undefined) {}

  take(flag: string, data: Buffer): void {
    if (flag === FLAG.gnuLongName) this.longName = readBytes(data, [0, data.length]);
    else if (flag === FLAG.gnuLongTarget) this.longTarget = readBytes(data, [0, data.length]);
    else {
      const records = parsePax(data);
      const scope = flag === FLAG.paxGlobal ? this.global : this.local;
      // A copy, so that a global value does not keep a whole block of the cache alive.
      for (const [key, value] of records) if (USED_KEYS.has(key)) scope.set(key, concat([value]));
      if (flag === FLAG.paxGlobal) return;
      this.records = records;
    }
    this.pending = true;
  }

  /** Forgets all but the global records. */
  reset(): void {
    if (!this.pending) return;
    this.pending = false;
    this.records = [];
    this.local.clear();
    this.longName = undefined;
    this.longTarget = undefined;
  }

  path(header: Buffer): string {
    return this.text(this.get('GNU.sparse.name') ?? this.get('path'), this.longName ?? readName(header));
  }

  target(header: Buffer): string {
    return this.text(this.get('linkpath'), this.longTarget ?? readBytes(header, FIELD.target));
  }

  integer(header: Buffer, key: 'size' | 'uid' | 'gid'): number {
    const value = this.get(key);
    return value ? paxInteger(value) : readNumber(header, FIELD[key]);
  }

  mtimeMs(header: Buffer): number {
    const value = this.get('mtime');
    return value ? paxTime(value) : readNumber(header, FIELD.mtime) * 1000;
  }

  /** An empty value takes back an earlier one. */
  private get(key: string): Buffer | undefined {
    const value = this.local.get(key) ?? this.global.get(key);
    return value?.length ? value : undefined;
  }

  private text(pax: Buffer | undefined, plain: Buffer): string {
    const bytes = pax ?? plain;
    if (bytes.length > MAX_NAME_BYTES)
      throw new Fault('ENAMETOOLONG', { detail: 'a name in the archive is over 16 KiB' });
    const isMarked = pax !== undefined && this.get('hdrcharset')?.toString() !== 'BINARY';
    return beforeNul((isMarked ? asUtf8(bytes) : undefined) ?? decodeUnmarked(bytes, this.decoder));
  }
}
