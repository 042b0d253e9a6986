import { damaged } from '../archive/errors';

/** The records of an extended header, in order: a key may come more than once. */
export type PaxRecords = [key: string, value: Buffer][];

const NEWLINE = 0x0a;

/** Each record is `LENGTH key=value\n`, where the length counts itself. */
export function parsePax(bytes: Buffer): PaxRecords {
  const records: PaxRecords = [];
  for (let at = 0; at < bytes.length && bytes[at] !== 0; ) {
    const digits = /^\d+(?= )/.exec(bytes.toString('latin1', at, at + 12))?.[0] ?? '';
    const end = at + Number(digits);
    const record = bytes.subarray(at + digits.length + 1, end);
    const equals = record.indexOf('=');
    if (equals < 1 || bytes[end - 1] !== NEWLINE) throw damaged('a PAX record is malformed');
    records.push([record.toString('utf8', 0, equals), record.subarray(equals + 1, -1)]);
    at = end;
  }
  return records;
}

export function formatPax(records: readonly (readonly [string, string])[]): Buffer {
  const lines = records.map(([key, value]) => {
    const rest = ` ${key}=${value}\n`;
    const length = Buffer.byteLength(rest);
    return `${length + String(length + String(length).length).length}${rest}`;
  });
  return Buffer.from(lines.join(''));
}

/** A size, an offset or an id. */
export function paxInteger(value: Buffer | string): number {
  const text = value.toString();
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw damaged('a PAX record has a bad number');
}

/** Seconds, perhaps negative or with a fraction, as milliseconds. */
export function paxTime(value: Buffer): number {
  const text = value.toString();
  if (!/^-?\d{1,19}(\.\d*)?$/.test(text)) throw damaged('a PAX record has a bad time');
  return Number(`${text}e3`);
}
