// The `encode` and `decode` hooks of a user's layer: files are stored in another form, and shown as they were written.
import { asBytes } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import { CALLS_AT_ONCE, Lock, Locks } from '../../core/concurrency';
import { Driver } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { PassThroughDriver } from '../../core/driver/pass-through';
import { SourceNamespace } from '../../core/driver/source-namespace';
import { DriverError, hasCode, unsupported } from '../../core/driver-error';
import { amended, type FileInfo } from '../../core/file-info';
import { O_NOFOLLOW, O_RDONLY } from '../../core/flags';
import { followModeForOpen } from '../../core/posix/path-walk';
import { realPathOf, resolve } from '../../core/posix/resolve';
import { quietly, type Task } from '../../core/task';
import { type EncodedFiles, EncodedHandle } from './encoded-handle';
import { callHook, type LayerHooks } from './hooks';

export class EncodedDriver extends PassThroughDriver implements EncodedFiles {
  readonly name = 'CustomLayer';
  readonly locks = new Locks();
  /** A file is open while its content is fetched, which may wait behind every other call of the source. */
  private readonly openings = new Lock(CALLS_AT_ONCE);
  private readonly limited: Capabilities;

  constructor(
    readonly stored: Driver,
    private readonly hooks: LayerHooks,
  ) {
    super(stored);
    // An open file is a copy in memory, and saving it may replace the stored file.
    this.limited = Object.freeze({ ...stored.capabilities, liveHandles: false, hardLinks: false });
  }

  override get capabilities(): Capabilities {
    return this.limited;
  }

  // These go back to their derived forms, which reach content through `open` and sizes through `stat`.
  override readFile = Driver.prototype.readFile;
  override writeFile = Driver.prototype.writeFile;
  override writeNew = Driver.prototype.writeNew;
  override probe = Driver.prototype.probe;
  override scan = Driver.prototype.scan;

  override *stat(path: string, follow: boolean): Task<FileInfo> {
    const info = yield* this.stored.stat(path, follow);
    return info.isFile() && info.size > 0 ? amended(info, { size: yield* this.sizeOf(path, info) }) : info;
  }

  override *open(path: string, flags: number, mode: number): Task<Handle> {
    const location = yield* resolve(new SourceNamespace(this.stored), this.absolute(path), followModeForOpen(flags));
    if (location.node && location.node.type !== 'file') return yield* this.stored.open(path, flags, mode);
    const real = realPathOf(location);
    return yield* this.locks.run(real, () => this.openings.run(() => this.openFile(path, real, flags, mode)));
  }

  override link(existing: string, path: string): Task<void> {
    return this.capabilities.writable ? unsupported('hard links') : super.link(existing, path);
  }

  *load(path: string): Task<Uint8Array> {
    return yield* this.convert('decode', yield* this.stored.readFile(path, O_RDONLY | O_NOFOLLOW));
  }

  encode(content: Uint8Array): Task<Uint8Array> {
    return this.convert('encode', content);
  }

  private *openFile(path: string, real: string, flags: number, mode: number): Task<Handle> {
    const inner = yield* this.stored.open(path, flags, mode);
    try {
      const info = yield* inner.stat();
      return new EncodedHandle(this, real, inner, flags, info.size > 0 ? yield* this.load(real) : new Uint8Array(0));
    } catch (error) {
      yield* quietly(() => inner.abort());
      throw error;
    }
  }

  /** A file that cannot be decoded shows its stored size, so that it can still be listed, moved and removed. */
  private *sizeOf(path: string, info: FileInfo): Task<number> {
    const { hooks } = this;
    if (hooks.size) {
      const size = yield* callHook('size', () => hooks.size?.(info.size));
      if (!Number.isSafeInteger(size)) throw new TypeError('The "size" hook must return a whole number');
      return (size as number) < 0 ? info.size : (size as number);
    }
    try {
      const real = yield* this.stored.realpath(path);
      return (yield* this.locks.run(real, () => this.load(real))).length;
    } catch (error) {
      if (hasCode(error, 'EIO', 'EACCES', 'EFBIG')) return info.size;
      throw error;
    }
  }

  /** The hook gets a copy and its result is copied, since either side may change what it holds. */
  private *convert(hook: 'encode' | 'decode', bytes: Uint8Array): Task<Uint8Array> {
    if (bytes.length === 0) return bytes;
    const result = yield* callHook(
      hook,
      () => this.hooks[hook]?.(asBytes(new Uint8Array(bytes))),
      (cause) => new DriverError('EIO', { detail: `the layer could not ${hook} the file`, cause }),
    );
    if (!ArrayBuffer.isView(result)) throw new TypeError(`The "${hook}" hook must return a Uint8Array`);
    if (hook === 'encode' && result.byteLength === 0) throw new TypeError('The "encode" hook returned no bytes');
    return new Uint8Array(asBytes(result));
  }
}
