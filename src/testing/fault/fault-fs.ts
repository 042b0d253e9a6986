import { MemMapFs } from '../../backends/memory/mem-map-fs';
import { finishSync } from '../../core/api/boundary';
import { driverOf, Fs } from '../../core/api/fs';
import { warnOfExtra } from '../../core/warnings';
import { crash } from './crash';
import { FaultDriver } from './driver';
import type { RecordedCall } from './gate';
import type { DelayOptions, FailOptions, FaultRule, ShortenOptions } from './rules';

function faultsOf(fs: Fs): FaultDriver {
  return driverOf(fs) as FaultDriver;
}

/**
 * A layer for testing how code meets failures. It records the calls to `source`, and makes them fail, fall short or
 * wait on request. With no rule it behaves as `source` does.
 *
 * @example
 * const fs = new FaultFs(new MemMapFs());
 * fs.fail({ op: 'write', path: '/log', code: 'ENOSPC' });
 * await fs.writeFile('/log', 'text').catch((error) => error.code); // => 'ENOSPC'
 */
export class FaultFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  constructor(source: Fs<CanBlock>);
  constructor(source: Fs<CanBlock>, extra?: unknown) {
    warnOfExtra('FaultFs', extra, 'Add rules with fail, shorten and delay.');
    super(new FaultDriver(driverOf(source, 'source')));
  }

  /** The calls so far, in the order they began. */
  get calls(): readonly RecordedCall[] {
    return [...faultsOf(this).gate.calls];
  }

  /** Makes matching calls fail without reaching the source: `fail({ op: 'write', path: '/log', code: 'ENOSPC' })`. */
  fail(options?: FailOptions): FaultRule {
    return faultsOf(this).rules.fail(options);
  }

  /** Makes matching reads and writes move no more than `bytes` each. */
  shorten(options: ShortenOptions): FaultRule {
    return faultsOf(this).rules.shorten(options);
  }

  /** Makes matching calls wait first. An async call waits with `setTimeout`, so fake timers apply. */
  delay(options: DelayOptions): FaultRule {
    return faultsOf(this).rules.delay(options);
  }

  /** Removes every rule and empties `calls`. What is durable stays as it is. */
  reset(): void {
    const { rules, gate } = faultsOf(this);
    rules.active.clear();
    gate.calls = [];
  }

  /**
   * A copy of the source as a power cut at this moment would leave it. This filesystem carries on unharmed.
   * What the source held when it was wrapped is durable. After that, a file's content and attributes become durable
   * only by `sync` of the file, and a name only by `sync` of its folder.
   *
   * @throws ENOTSUP if the source cannot block, has no `fsync`, or is the whole disk.
   */
  crash(this: FaultFs<true>): MemMapFs {
    return new MemMapFs(finishSync(true, 'crash', undefined, () => crash(faultsOf(this).undoLog)));
  }
}
