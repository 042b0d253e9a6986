// Maps paths to the keys of a bucket.
import { wrongType, wrongValue } from '../../core/arguments';
import { byteLength, decode, toBytes } from '../../core/bytes';
import { DriverError } from '../../core/driver-error';
import { hasRawBytes } from '../../core/name-codec';
import { baseName, isDots, isNameTooLong } from '../../core/paths';

/** The limit of both S3 and Cloud Storage. */
const MAX_KEY_BYTES = 1024;

/** The empty object that stands for its folder, in a store that cannot hold a key ending in a slash. */
export const PLACEHOLDER = '.stratafs-folder';

/** Whether a part of a key can be a name in a path. */
export function isUsableName(name: string): boolean {
  return name !== '' && name !== PLACEHOLDER && !isDots(name) && !name.includes('\0') && !isNameTooLong(name);
}

export function fitsInKey(key: string): boolean {
  return byteLength(key) <= MAX_KEY_BYTES;
}

export function checkKey(key: string): string {
  if (!fitsInKey(key)) throw new DriverError('ENAMETOOLONG', { detail: `a key holds at most ${MAX_KEY_BYTES} bytes` });
  return key;
}

/** As on a disk, half a surrogate pair is stored as U+FFFD. The SDKs would fail to encode it. */
function wellFormed(text: string): string {
  return /\p{Surrogate}/u.test(text) ? decode(toBytes(text)) : text;
}

/** Turns real paths into keys below a prefix. */
export class Keys {
  private readonly root: string;

  constructor(prefix: unknown = '') {
    if (typeof prefix !== 'string') throw wrongType('prefix', 'a string', prefix);
    const names = wellFormed(prefix).split('/').filter(Boolean);
    this.root = names.map((name) => `${name}/`).join('');
    if (!names.every(isUsableName) || !fitsInKey(this.root)) {
      throw wrongValue('prefix', 'a path of ordinary names that fits in a key', prefix);
    }
  }

  ofFile(path: string): string {
    if (hasRawBytes(path)) throw new DriverError('EILSEQ', { detail: 'a key must be UTF-8' });
    return this.root + wellFormed(path.slice(1));
  }

  /** The key for a file that is about to be made. */
  ofNewFile(path: string): string {
    if (baseName(path) === PLACEHOLDER)
      throw new DriverError('EINVAL', { detail: `the name ${PLACEHOLDER} is reserved` });
    return checkKey(this.ofFile(path));
  }

  /** The key of a folder's marker, which starts the key of all that the folder holds. */
  ofFolder(path: string): string {
    return path === '/' ? this.root : `${this.ofFile(path)}/`;
  }
}
