// Checks an entry's content against the size and CRC in the directory.
import type { DriverError } from '../../core/driver-error';
import { crc32 } from '../archive/crc32';
import { damaged } from '../archive/errors';

/** What the directory promises of an entry's content. */
export interface Declared {
  readonly size: number;
  /** Undefined for an AES entry that relies on its own check. */
  readonly crc: number | undefined;
}

export function wrongSize(): DriverError {
  return damaged('the entry is not of its declared size');
}

/** Follows an entry's content from its start, and checks the CRC when the last byte comes. */
export class CrcCheck {
  constructor(
    private readonly declared: Declared,
    public count = 0,
    private crc = 0,
  ) {}

  /** Bytes that fail the check are not counted, so reading them again fails again. */
  add(bytes: Uint8Array): void {
    const crc = crc32(bytes, this.crc);
    const count = this.count + bytes.length;
    if (count === this.declared.size && crc !== (this.declared.crc ?? crc))
      throw damaged('the entry fails its CRC check');
    this.crc = crc;
    this.count = count;
  }

  copy(): CrcCheck {
    return new CrcCheck(this.declared, this.count, this.crc);
  }
}
