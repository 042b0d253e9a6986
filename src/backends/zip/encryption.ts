// The two ciphers of zips with a password: WinZip's AES, and PKWARE's older ZipCrypto.
import { createCipheriv, createHmac, pbkdf2Sync, randomBytes, timingSafeEqual } from 'node:crypto';
import { allocate, concat } from '../../core/bytes';
import { DriverError } from '../../core/driver-error';
import { crcTable } from '../archive/crc32';
import { damaged } from '../archive/errors';
import { FLAG } from './format';

/** The cipher for one entry's data, which it takes in order. Its results are new arrays. */
export interface Cipher {
  decrypt(bytes: Uint8Array): Uint8Array;
  encrypt(bytes: Uint8Array): Uint8Array;
  /** What follows the data, once all of that has passed. */
  trailer(): Uint8Array;
}

export interface Scheme {
  /** How many bytes come before and after the data. */
  readonly headerLength: number;
  readonly trailerLength: number;
  /** Throws if `header` shows that the password is wrong. */
  unlock(password: Uint8Array, header: Uint8Array): Cipher;
  lock(password: Uint8Array): { readonly header: Uint8Array; readonly cipher: Cipher };
}

function wrongPassword(): DriverError {
  return new DriverError('EACCES', { detail: 'the password is wrong' });
}

export function checkTrailer(cipher: Cipher, stored: Uint8Array): void {
  if (!timingSafeEqual(cipher.trailer(), stored)) throw damaged('the entry fails its authentication check');
}

const AES_BLOCK = 16;
const VERIFIER_LENGTH = 2;
const MAC_LENGTH = 10;

function aesCipher(password: Uint8Array, salt: Uint8Array): Cipher & { readonly verifier: Buffer } {
  const keyLength = salt.length * 2;
  const keys = pbkdf2Sync(password, salt, 1000, 2 * keyLength + VERIFIER_LENGTH, 'sha1');
  // The counter is little-endian, which Node's CTR mode is not, so the key stream is made block by block.
  const blocks = createCipheriv(`aes-${keyLength * 8}-ecb`, keys.subarray(0, keyLength), null);
  const mac = createHmac('sha1', keys.subarray(keyLength, 2 * keyLength));
  let position = 0;

  function mix(bytes: Uint8Array): Uint8Array {
    const skipped = position % AES_BLOCK;
    const counters = Buffer.alloc(Math.ceil((skipped + bytes.length) / AES_BLOCK) * AES_BLOCK);
    for (let at = 0; at < counters.length; at += AES_BLOCK)
      counters.writeUIntLE((position - skipped + at) / AES_BLOCK + 1, at, 6);
    const mixed = blocks.update(counters).subarray(skipped, skipped + bytes.length);
    for (let at = 0; at < bytes.length; at++) mixed[at] = (mixed[at] as number) ^ (bytes[at] as number);
    position += bytes.length;
    return mixed;
  }

  return {
    verifier: keys.subarray(2 * keyLength),
    decrypt(bytes) {
      mac.update(bytes);
      return mix(bytes);
    },
    encrypt(bytes) {
      const encrypted = mix(bytes);
      mac.update(encrypted);
      return encrypted;
    },
    trailer: () => mac.digest().subarray(0, MAC_LENGTH),
  };
}

/** `strength` is 1, 2 or 3, for keys of 128, 192 or 256 bits. */
export function aes(strength: number): Scheme {
  const saltLength = 4 + 4 * strength;
  return {
    headerLength: saltLength + VERIFIER_LENGTH,
    trailerLength: MAC_LENGTH,
    unlock(password, header) {
      const cipher = aesCipher(password, header.subarray(0, saltLength));
      if (!cipher.verifier.equals(header.subarray(saltLength))) throw wrongPassword();
      return cipher;
    },
    lock(password) {
      const salt = randomBytes(saltLength);
      const cipher = aesCipher(password, salt);
      return { header: concat([salt, cipher.verifier]), cipher };
    },
  };
}

const ZIP_CRYPTO_HEADER = 12;

function zipCryptoCipher(password: Uint8Array): Cipher {
  const table = crcTable();
  const crcStep = (crc: number, byte: number): number => (table[(crc ^ byte) & 0xff] as number) ^ (crc >>> 8);
  let [key0, key1, key2] = [0x12345678, 0x23456789, 0x34567890];

  function mix(bytes: Uint8Array, arePlain: boolean): Uint8Array {
    const mixed = allocate(bytes.length);
    for (let at = 0; at < bytes.length; at++) {
      const low = (key2 & 0xffff) | 2;
      mixed[at] = (bytes[at] as number) ^ (Math.imul(low, low ^ 1) >>> 8);
      key0 = crcStep(key0, (arePlain ? bytes : mixed)[at] as number);
      key1 = (Math.imul(key1 + (key0 & 0xff), 134775813) + 1) | 0;
      key2 = crcStep(key2, key1 >>> 24);
    }
    return mixed;
  }

  mix(password, true);
  return { decrypt: (bytes) => mix(bytes, false), encrypt: (bytes) => mix(bytes, true), trailer: () => allocate(0) };
}

/** The byte of an entry by which ZipCrypto checks a password. The time stands in for a CRC that comes later. */
export function zipCryptoCheck({ flags, dosTime, crc }: Record<'flags' | 'dosTime' | 'crc', number>): number {
  return flags & FLAG.descriptor ? (dosTime >>> 8) & 0xff : crc >>> 24;
}

/** `check` is the last byte of the header. One wrong password in 256 matches it, and then fails the CRC. */
export function zipCrypto(check: number): Scheme {
  return {
    headerLength: ZIP_CRYPTO_HEADER,
    trailerLength: 0,
    unlock(password, header) {
      const cipher = zipCryptoCipher(password);
      if (cipher.decrypt(header).at(-1) !== check) throw wrongPassword();
      return cipher;
    },
    lock(password) {
      const cipher = zipCryptoCipher(password);
      return { header: cipher.encrypt(randomBytes(ZIP_CRYPTO_HEADER).fill(check, ZIP_CRYPTO_HEADER - 1)), cipher };
    },
  };
}
