import { concat } from '../../core/bytes';
import { BLOCK, checksum, FIELD, type Field, FLAG, padded } from './format';
import { formatPax } from './pax';

export interface HeaderFields {
  readonly flag: string;
  readonly name: string;
  readonly target: string;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: number;
  /** In whole seconds. */
  readonly mtime: number;
}

const PAX_HEADER = { flag: FLAG.pax, name: 'PaxHeader', target: '', mode: 0o644, uid: 0, gid: 0, mtime: 0 };

export function paddingAfter(size: number): Uint8Array {
  return new Uint8Array(padded(size) - size);
}

/** A ustar header, after a PAX one if some field does not fit. */
export function encodeHeader(fields: HeaderFields): Uint8Array {
  const block = Buffer.alloc(BLOCK);
  const overflow: [string, string][] = [];
  const [prefix, name] = splitName(fields.name);
  putText(block, FIELD.prefix, prefix);
  if (!putText(block, FIELD.name, name)) overflow.push(['path', fields.name]);
  if (!putText(block, FIELD.target, fields.target)) overflow.push(['linkpath', fields.target]);
  for (const key of ['mode', 'uid', 'gid', 'size', 'mtime'] as const) {
    if (!putOctal(block, FIELD[key], fields[key])) overflow.push([key, String(fields[key])]);
  }
  putText(block, FIELD.flag, fields.flag);
  putText(block, FIELD.magic, 'ustar\x0000');
  putText(block, FIELD.checksum, `${checksum(block).toString(8).padStart(6, '0')}\0 `);
  if (overflow.length === 0) return block;
  const records = formatPax(overflow);
  return concat([encodeHeader({ ...PAX_HEADER, size: records.length }), records, paddingAfter(records.length), block]);
}

/** Returns whether `text` is there in full, and means the same in every encoding. */
function putText(block: Buffer, [offset, length]: Field, text: string): boolean {
  return block.write(text, offset, length) === text.length && Buffer.byteLength(text) === text.length;
}

/** Returns whether `value` fits. If not, the nearest that does is put, for tools that do not know PAX. */
function putOctal(block: Buffer, field: Field, value: number): boolean {
  const digits = field[1] - 1;
  const nearest = Math.min(Math.max(value, 0), 8 ** digits - 1);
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
