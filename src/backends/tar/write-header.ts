// The headers of one member, as bytes to write.
import { concat } from '../../core/bytes';
import { encodeName, hasRawBytes } from '../../core/name-codec';
import { BLOCK, checksum, FIELD, type Field, FLAG, padded } from './format';
import { formatPax, type PaxRecords } from './pax';

export interface HeaderFields {
  readonly flag: string;
  readonly path: string;
  readonly linkpath?: string;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly uname?: string | undefined;
  readonly gname?: string | undefined;
  readonly size: number;
  /** In seconds. */
  readonly mtime: number;
  readonly device?: readonly [major: number, minor: number] | undefined;
  /** Records to carry over, such as extended attributes. */
  readonly records?: PaxRecords;
}

const PAX_HEADER = { flag: FLAG.pax, path: 'PaxHeader', mode: 0o644, uid: 0, gid: 0, mtime: 0 };
const TEXT_FIELDS = { path: FIELD.name, linkpath: FIELD.target, uname: FIELD.uname, gname: FIELD.gname } as const;

export function paddingAfter(size: number): Uint8Array {
  return new Uint8Array(padded(size) - size);
}

/**
 * A ustar header, after a PAX one if some field does not fit. The keys of `globals` are set by a global header, so
 * they get a record that overrides it.
 */
export function encodeHeader(fields: HeaderFields, globals?: ReadonlyMap<string, string>): Uint8Array {
  const block = Buffer.alloc(BLOCK);
  const overflow: PaxRecords = [];
  const [prefix, name] = splitName(fields.path);
  let isBinary = false;
  putText(block, FIELD.prefix, prefix);
  for (const key of ['path', 'linkpath', 'uname', 'gname'] as const) {
    const text = fields[key] ?? '';
    if (putText(block, TEXT_FIELDS[key], key === 'path' ? name : text) && !globals?.has(key)) continue;
    overflow.push([key, encodeName(text).toString('latin1')]);
    isBinary ||= hasRawBytes(text);
  }
  if (isBinary) overflow.unshift(['hdrcharset', 'BINARY']);
  for (const key of ['mode', 'uid', 'gid', 'size', 'mtime'] as const) {
    if (!putOctal(block, FIELD[key], fields[key]) || globals?.has(key)) overflow.push([key, String(fields[key])]);
  }
  if (fields.device) {
    putOctal(block, FIELD.devmajor, fields.device[0]);
    putOctal(block, FIELD.devminor, fields.device[1]);
  }
  putText(block, FIELD.flag, fields.flag);
  putText(block, FIELD.magic, 'ustar\x0000');
  putText(block, FIELD.checksum, `${checksum(block).toString(8).padStart(6, '0')}\0 `);
  const records = formatPax([...overflow, ...(fields.records ?? [])]);
  if (records.length === 0) return block;
  return concat([encodeHeader({ ...PAX_HEADER, size: records.length }), records, paddingAfter(records.length), block]);
}

/** Returns whether the field says all there is to say: `text` is there in full, and is ASCII or of no known encoding. */
function putText(block: Buffer, [offset, length]: Field, text: string): boolean {
  if (!hasRawBytes(text))
    return block.write(text, offset, length) === text.length && Buffer.byteLength(text) === text.length;
  const bytes = encodeName(text);
  return bytes.copy(block, offset, 0, length) === bytes.length;
}

/** Returns whether `value` fits. If not, the nearest that does is put, for tools that do not know PAX. */
function putOctal(block: Buffer, field: Field, value: number): boolean {
  const digits = field[1] - 1;
  const nearest = Math.min(Math.max(Math.floor(value), 0), 8 ** digits - 1);
  putText(block, field, nearest.toString(8).padStart(digits, '0'));
  return nearest === value;
}

/** A long ASCII name is cut at a slash into ustar's two fields, if that makes it fit. */
function splitName(path: string): [prefix: string, name: string] {
  const excess = path.length - FIELD.name[1];
  if (excess <= 0 || Buffer.byteLength(path) !== path.length) return ['', path];
  const slash = path.indexOf('/', excess - 1);
  const fits = slash > 0 && slash <= FIELD.prefix[1] && slash < path.length - 1;
  return fits ? [path.slice(0, slash), path.slice(slash + 1)] : ['', path];
}
