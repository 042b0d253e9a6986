// The numbers of PKWARE's APPNOTE.TXT that both reading and writing need.

export const SIGNATURE = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
} as const;

/** The length of each record before its names and extra fields. */
export const LENGTH = { local: 30, central: 46, end64: 56, locator64: 20, end: 22 } as const;

export const FLAG = { encrypted: 0x1, descriptor: 0x8, strongEncryption: 0x40, utf8: 0x800 } as const;

export const EXTRA = {
  zip64: 0x0001,
  ntfs: 0x000a,
  pkwareUnix: 0x000d,
  timestamp: 0x5455,
  oldUnix: 0x5855,
  unicodePath: 0x7075,
  aes: 0x9901,
} as const;

export const STORED = 0;
export const DEFLATED = 8;
/** The real method is then in the AES field. */
export const AES_METHOD = 99;
export const MADE_ON_UNIX = 3;
export const DOS_READ_ONLY = 0x01;
export const DOS_DIRECTORY = 0x10;

/** In a 32-bit field, it says that the value is in the zip64 field. */
export const MAX_32 = 0xffffffff;
export const MAX_16 = 0xffff;

/** Inexact above 2^53, which is far beyond any size or position that passes the checks. */
export function readUint64(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;
}
