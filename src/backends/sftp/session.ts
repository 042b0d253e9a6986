// Wraps ssh2's SFTP session.
import type { SFTPWrapper } from 'ssh2';
import { codeOf, DriverError, isDriverError } from '../../core/driver-error';
import type { ErrorCode } from '../../core/error-codes';
import { type Task, wait } from '../../core/task';

/** The statuses of SFTP version 3. OpenSSH folds every errno into these few. */
export const STATUS = { EOF: 1, NO_SUCH_FILE: 2, DENIED: 3, FAILURE: 4, BAD_MESSAGE: 5, UNSUPPORTED: 8 } as const;

const CODES: Readonly<Record<number, ErrorCode>> = {
  2: 'ENOENT',
  3: 'EACCES',
  5: 'EINVAL',
  6: 'ENOTCONN',
  7: 'ECONNRESET',
  8: 'ENOTSUP',
};

/** What every server takes in one read or write, and the most that is worth asking of any. */
const MIN_PACKET = 31_952;
const MAX_PACKET = 128 * 1024;

/** What ssh2 knows of a session but does not declare. Each has a safe reading when it is absent. */
interface Undeclared {
  readonly readable?: boolean;
  readonly outgoing?: { readonly state?: string };
  readonly _extensions?: Readonly<Record<string, string>>;
  readonly _isOpenSSH?: boolean;
  readonly _protocol?: { readonly _remoteIdentRaw?: unknown };
  readonly _maxReadLen?: number;
  readonly _maxWriteLen?: number;
}

export type Request<T> = (sftp: SFTPWrapper, answer: (error?: Error | null, result?: T) => void) => void;

/** The SFTP status behind a fault, if the server sent one. */
export function statusOf(error: unknown): number | undefined {
  const status = isDriverError(error) ? codeOf(error.options.cause) : undefined;
  return typeof status === 'number' ? status : undefined;
}

/** Whether the server turned a request down as such, by its settings or because it does not know it. */
export function isRefusal(error: unknown): boolean {
  return statusOf(error) === STATUS.DENIED || statusOf(error) === STATUS.UNSUPPORTED;
}

function faultOf(error: Error): DriverError {
  const status = codeOf(error);
  if (typeof status !== 'number')
    return new DriverError('ECONNRESET', { detail: 'the SFTP session ended', cause: error });
  // Some servers put the path in their message, and layers must be able to hide it.
  const cause = Object.assign(new Error(`the server answered with SFTP status ${status}`), { code: status });
  const code = CODES[status];
  return new DriverError(code ?? 'EIO', { cause, detail: code ? undefined : 'the server gave no reason' });
}

/** An SFTP session whose requests are promises that fail with a `DriverError`. */
export class Session {
  /** The most bytes that ssh2 will move in one request. Past that it sends several, one after another. */
  readonly packetSize: number;
  /** Goes up with each request that changes a file's content. */
  changes = 0;
  private readonly inner: Undeclared;

  constructor(private readonly sftp: SFTPWrapper) {
    this.inner = sftp as Undeclared;
    const { _maxReadLen = MIN_PACKET, _maxWriteLen = MIN_PACKET } = this.inner;
    this.packetSize = Math.min(_maxReadLen, _maxWriteLen, MAX_PACKET);
  }

  /** The line with which the server introduced itself. */
  get greeting(): string {
    return String(this.inner._protocol?._remoteIdentRaw ?? '');
  }

  /** Whether ssh2 takes the server for OpenSSH, and so sends the two paths of a new link in OpenSSH's order. */
  get isOpenSsh(): boolean {
    return Boolean(this.inner._isOpenSSH);
  }

  /** Whether requests are carried out one after another. Go's library, which has neither extension, overlaps them. */
  get keepsOrder(): boolean {
    return this.has('lsetstat') || this.has('fsync');
  }

  /** Whether the server announced one of OpenSSH's extensions. */
  has(extension: 'posix-rename' | 'hardlink' | 'fsync' | 'lsetstat' | 'statvfs'): boolean {
    return this.inner._extensions?.[`${extension}@openssh.com`] === (extension === 'statvfs' ? '2' : '1');
  }

  /** Sends at once, so the server gets requests in the order of the calls. */
  send<T = void>(request: Request<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      // ssh2 would take a request on an ended session, and never answer it.
      if (this.inner.readable === false || (this.inner.outgoing?.state ?? 'open') !== 'open') {
        const cause = new Error('the SFTP session has ended');
        throw new DriverError('ENOTCONN', { detail: cause.message, cause });
      }
      request(this.sftp, (error, result) => (error ? reject(faultOf(error)) : resolve(result as T)));
    });
  }

  ask<T = void>(request: Request<T>): Task<T> {
    return wait(() => this.send(request));
  }
}
