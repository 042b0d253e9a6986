// Holds a layer on disk to a number of bytes and entries, as MemMapFs does for one in memory.
import { byteLength, type Data } from '../core/bytes';
import type { NewFile } from '../core/driver/attributes';
import type { Driver, Space } from '../core/driver/driver';
import { ForwardingHandle } from '../core/driver/forwarding';
import type { Handle } from '../core/driver/handle';
import { PassThroughDriver } from '../core/driver/pass-through';
import { DriverError } from '../core/driver-error';
import { needsWrite, O_APPEND, O_CREAT, O_TRUNC } from '../core/flags';
import { isWithin, join } from '../core/paths';
import { runSync, type Task } from '../core/task';
import { Layer } from '../layers/copy-on-write/layer/layer';
import { CHECKPOINTS, isJournal } from '../layers/copy-on-write/layer/markers';

export interface Amount {
  bytes: number;
  entries: number;
}

/** The journal and the checkpoints are not counted. `source` must be able to block. */
export class QuotaDriver extends PassThroughDriver {
  readonly name = 'Sandbox';
  /** Never less than what is used. Removals are not subtracted: the layer is measured again when a limit seems near. */
  private charged: Amount = { bytes: Number.POSITIVE_INFINITY, entries: Number.POSITIVE_INFINITY };
  /** What calls under way have been granted, and a measurement would not show yet. */
  private readonly granted = new Set<Amount>();

  constructor(
    source: Driver,
    private readonly limits: Readonly<Amount>,
  ) {
    super(source);
  }

  override *space(path: string): Task<Space | undefined> {
    const { bytes } = this.limits;
    if (bytes === Number.POSITIVE_INFINITY) return yield* super.space(path);
    return { totalBytes: bytes, freeBytes: Math.max(0, bytes - runSync(this.measure()).bytes) };
  }

  override *open(path: string, flags: number, mode: number): Task<Handle> {
    const entries = Number((flags & O_CREAT) !== 0 && !(yield* this.exists(path, false)));
    const handle = yield* this.charging(path, { bytes: 0, entries }, () => super.open(path, flags, mode));
    return needsWrite(flags) && !isExempt(path) ? new QuotaHandle(handle, this, flags) : handle;
  }

  override *writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    const old = isExempt(path) ? undefined : yield* this.probe(path, false);
    const size = typeof data === 'string' ? byteLength(data) : data.length;
    const amount = { bytes: size - (flags & O_TRUNC ? (old?.size ?? 0) : 0), entries: Number(!old) };
    yield* this.charging(path, amount, () => super.writeFile(path, data, flags, mode));
  }

  override writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    return this.charging(path, { bytes: data.length, entries: 1 }, () => super.writeNew(path, data, file));
  }
  override mkdir(path: string, mode: number): Task<void> {
    return this.charging(path, { bytes: 0, entries: 1 }, () => super.mkdir(path, mode));
  }
  override symlink(target: string, path: string): Task<void> {
    return this.charging(path, { bytes: 0, entries: 1 }, () => super.symlink(target, path));
  }
  override link(existing: string, path: string): Task<void> {
    return this.charging(path, { bytes: 0, entries: 1 }, () => super.link(existing, path));
  }

  /** Runs `act`, which takes `amount` more at `path`, or gives ENOSPC. */
  *charging<T>(path: string, amount: Amount, act: () => Task<T>): Task<T> {
    if (isExempt(path)) return yield* act();
    if (!this.fits(amount)) this.charged = runSync(this.measure());
    if (!this.fits(amount)) throw new DriverError('ENOSPC');
    this.charged.bytes += Math.max(0, amount.bytes);
    this.charged.entries += amount.entries;
    this.granted.add(amount);
    try {
      return yield* act();
    } finally {
      this.granted.delete(amount);
    }
  }

  private fits(amount: Amount): boolean {
    const { charged, limits } = this;
    return (['bytes', 'entries'] as const).every(
      (key) => amount[key] <= 0 || charged[key] + amount[key] <= limits[key],
    );
  }

  private *measure(): Task<Amount> {
    const layer = new Layer(this.source, true);
    const used = { bytes: 0, entries: 0 };
    const linked = new Set<number>();
    const folders = ['/'];
    for (const dir of folders) {
      for (const { name, type } of yield* layer.readDir(dir)) {
        const path = join(dir, name);
        if (isExempt(path)) continue;
        used.entries++;
        if (type === 'directory') folders.push(path);
        const info = type === 'file' ? yield* layer.probe(path) : undefined;
        if (info && !linked.has(info.ino)) used.bytes += info.size;
        if (info && info.nlink > 1) linked.add(info.ino);
      }
    }
    for (const { bytes, entries } of this.granted) {
      used.bytes += Math.max(0, bytes);
      used.entries += entries;
    }
    return used;
  }
}

function isExempt(path: string): boolean {
  return isJournal(path) || isWithin(CHECKPOINTS, path);
}

class QuotaHandle extends ForwardingHandle {
  constructor(
    inner: Handle,
    private readonly quota: QuotaDriver,
    private readonly flags: number,
  ) {
    super(inner);
  }

  override *write(data: Uint8Array, position: number): Task<number> {
    const bytes = this.flags & O_APPEND ? data.length : position + data.length - (yield* this.inner.stat()).size;
    return yield* this.quota.charging('/', { bytes, entries: 0 }, () => this.inner.write(data, position));
  }

  override *truncate(size: number): Task<void> {
    const bytes = size - (yield* this.inner.stat()).size;
    yield* this.quota.charging('/', { bytes, entries: 0 }, () => this.inner.truncate(size));
  }
}
