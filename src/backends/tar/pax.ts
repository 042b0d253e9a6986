// The records of a PAX extended header.
import { damaged } from '../archive/errors';

/** In order: a key may come more than once. Each character stands for one byte, because a value can be binary. */
export type PaxRecords = (readonly [key: string, value: string])[];

/** Each record is `LENGTH key=value\n`, where the length counts itself. */
export function parsePax(bytes: Buffer): PaxRecords {
  const text = bytes.toString('latin1');
  const records: PaxRecords = [];
  for (let at = 0; at < text.length && text[at] !== '\0'; ) {
    const digits = /^\d+(?= )/.exec(text.slice(at, at + 12))?.[0] ?? '';
    const end = at + Number(digits);
    const record = text.slice(at + digits.length + 1, end);
    const equals = record.indexOf('=');
    if (equals < 1 || text[end - 1] !== '\n') throw damaged('a PAX record is malformed');
    records.push([record.slice(0, equals), record.slice(equals + 1, -1)]);
    at = end;
  }
  return records;
}

export function formatPax(records: PaxRecords): Buffer {
  const lines = records.map(([key, value]) => {
    const rest = ` ${key}=${value}\n`;
    return `${rest.length + String(rest.length + String(rest.length).length).length}${rest}`;
  });
  return Buffer.from(lines.join(''), 'latin1');
}

/** A size, an offset or an id. */
export function paxInteger(value: string): number {
  if (/^\d+$/.test(value) && Number.isSafeInteger(Number(value))) return Number(value);
  throw damaged('a PAX record has a bad number');
}

/** Seconds, perhaps negative or with a fraction or an exponent, as milliseconds. */
export function paxTime(value: string): number {
  const [, digits, exponent = '0'] = /^(-?\d{1,19}(?:\.\d*)?)(?:e([+-]?\d{1,2}))?$/i.exec(value) ?? [];
  if (digits === undefined) throw damaged('a PAX record has a bad time');
  return Number(`${digits}e${Number(exponent) + 3}`);
}
