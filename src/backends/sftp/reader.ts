// Reads a remote file with many requests in flight.
import { allocate, asBytes } from '../../core/bytes';
import type { Session } from './session';

/** How many bytes may be on their way in each direction, for one file. It is the window of an SSH channel. */
export const WINDOW = 2 * 1024 * 1024;

/** Reads in order that add up to less than this fetch nothing ahead. */
const AHEAD_AFTER = 128 * 1024;

interface Packet {
  readonly start: number;
  readonly bytes: Uint8Array;
  /** How much of `bytes` the server filled. */
  readonly count: Promise<number>;
}

/**
 * Reads an open file with many requests in flight. While a file is read in order, it asks ahead for as much again as
 * has been read. What it fetched ahead is dropped at a jump, and when anything is written through the session.
 */
export class Reader {
  private packets: Packet[] = [];
  private readonly spare: Uint8Array[] = [];
  /** Where the last read ended, and the bytes that have been read in order up to there. */
  private next = 0;
  private run = 0;
  private changes = 0;
  private isBusy = false;

  constructor(
    private readonly session: Session,
    private readonly handle: Buffer,
  ) {}

  async read(buffer: Uint8Array, position: number): Promise<number> {
    // Reads that overlap in time are their own pipeline.
    if (this.isBusy) return new Reader(this.session, this.handle).read(buffer, position);
    this.isBusy = true;
    if (position !== this.next || this.changes !== this.session.changes) this.forget();
    this.changes = this.session.changes;
    try {
      const count = await this.fill(buffer, position);
      this.next = position + count;
      this.run += count;
      return count;
    } catch (error) {
      this.forget();
      throw error;
    } finally {
      this.isBusy = false;
    }
  }

  private async fill(buffer: Uint8Array, position: number): Promise<number> {
    const end = position + buffer.length;
    const horizon = end + (this.run < AHEAD_AFTER ? 0 : this.run);
    let at = position;
    while (at < end) {
      this.request(at, Math.min(horizon, at + WINDOW), horizon > end);
      const { start, bytes, count } = this.packets[0] as Packet;
      const filled = await count;
      const part = bytes.subarray(at - start, Math.min(filled, end - start));
      buffer.set(part, at - position);
      at += part.length;
      if (filled < bytes.length) {
        // Most likely the end of the file, but a server may also give less than it has.
        this.forget();
        if (filled === 0 || at > position) break;
      } else if (at === start + filled) {
        this.packets.shift();
        if (filled === this.session.packetSize) this.spare.push(bytes);
      }
    }
    return at - position;
  }

  /** Has requests in flight for all from `from` to `to`, and with `roundUp` to the end of a full packet. */
  private request(from: number, to: number, roundUp: boolean): void {
    const { packetSize } = this.session;
    const last = this.packets.at(-1);
    for (let start = last ? last.start + last.bytes.length : from; start < to; start += packetSize) {
      const isFull = roundUp || to - start >= packetSize;
      // A part of a packet can wait until the window has room for all of it.
      if (!isFull && to - from === WINDOW) return;
      const bytes = asBytes(isFull ? (this.spare.pop() ?? allocate(packetSize)) : allocate(to - start));
      const at = start;
      const count = this.session.send<number>((sftp, answer) =>
        sftp.read(this.handle, bytes, 0, bytes.length, at, answer),
      );
      // A failure matters only to the read that comes to need this packet.
      count.catch(() => {});
      this.packets.push({ start, bytes, count });
    }
  }

  private forget(): void {
    this.packets = [];
    this.run = 0;
  }
}
