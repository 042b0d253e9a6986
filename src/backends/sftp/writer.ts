// Writes a remote file with many requests in flight.
import { asBytes } from '../../core/bytes';
import { WINDOW } from './reader';
import type { Session } from './session';

/** A smaller write waits for the server's answer. One this large is taken to be part of a transfer. */
const BULK_SIZE = 16 * 1024;

/**
 * Writes an open file with many requests in flight. A bulk write returns once it is sent, so its failure may surface
 * only in a later call. From then on every write and flush fails, since the file has a hole.
 */
export class Writer {
  private readonly unanswered: { size: number; settled: Promise<void> }[] = [];
  private inFlight = 0;
  private failure: unknown;

  constructor(
    private readonly session: Session,
    private readonly handle: Buffer,
  ) {}

  async write(data: Uint8Array, position: number): Promise<void> {
    await this.send(data, position);
    if (data.length < BULK_SIZE) await this.flush();
  }

  /** Returns once all is sent, whatever its size. */
  async send(data: Uint8Array, position: number): Promise<void> {
    const { packetSize } = this.session;
    for (let offset = 0; offset < data.length; offset += packetSize) {
      await this.settle(WINDOW - packetSize);
      // ssh2 copies the bytes before it returns.
      const part = asBytes(data.subarray(offset, offset + packetSize));
      this.session.changes++;
      const settled = this.session
        .send((sftp, answer) => sftp.write(this.handle, part, 0, part.length, position + offset, answer))
        .catch((error) => {
          this.failure ??= error;
        });
      this.unanswered.push({ size: part.length, settled });
      this.inFlight += part.length;
    }
  }

  /** Waits until the server has answered every write. */
  flush(): Promise<void> {
    return this.settle(0);
  }

  private async settle(allowed: number): Promise<void> {
    for (let oldest = this.unanswered[0]; oldest && this.inFlight > allowed; oldest = this.unanswered[0]) {
      await oldest.settled;
      // Another caller may have been waiting for the same answer.
      if (this.unanswered[0] !== oldest) continue;
      this.unanswered.shift();
      this.inFlight -= oldest.size;
    }
    if (this.failure) throw this.failure;
  }
}
