import { driverOf, type Fs } from '../../core/api/fs';
import { type DataStream, isStream } from '../../core/api/write-file';
import { asBytes } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { Fault } from '../../core/fault';
import { quietly, type Task, wait } from '../../core/task';
import { archiveDriver } from '../archive/driver';
import { type ArchiveSource, canBlockOn, openSource, undoing } from '../archive/open-source';
import { type ArchiveOptions, checkLimit, type Settings, settingsFrom } from '../archive/options';
import { Source } from '../archive/source';
import type { ArchiveTree } from '../archive/tree';
import { MemMapFs } from '../memory/mem-map-fs';
import { BLOCK } from './format';
import { gunzipped } from './gunzip';
import { Indexer } from './indexer';
import { fromPipe, fromSource, fromStream, type Inflow, inOrder } from './inflow';
import { isGzip } from './signatures';
import { Spool, scratchFile } from './spool';

export interface TarOptions<CanBlock extends boolean = boolean> extends ArchiveOptions {
  /** Where to keep a gzipped or streamed tar until it is closed. Default: in memory. */
  readonly scratch?: Fs<CanBlock> | undefined;
  /** The most bytes that a gzipped or streamed tar may come to. Default 4 GiB, or 1 TiB with `scratch`. */
  readonly maxSpoolBytes?: number | undefined;
}

interface TarSettings extends Settings {
  readonly scratch: Driver;
  readonly maxSpoolBytes: number;
}

interface Indexed {
  readonly source: Source;
  readonly tree: ArchiveTree;
}

/** Whether both the source and the scratch filesystem can block. It does not depend on which of them gets used. */
export function canBlockTar(source: unknown, options: TarOptions | undefined): boolean {
  const scratch = options?.scratch;
  return canBlockOn(source) && (scratch === undefined || driverOf(scratch, 'options.scratch').capabilities.sync);
}

export function* openTar(given: ArchiveSource | DataStream, options: TarOptions | undefined): Task<Driver> {
  const settings = tarSettingsFrom(options);
  const input = isStream(given)
    ? yield* wait(() => fromStream(given))
    : yield* openSource(given, 'a path, a Uint8Array, a File or a stream', fromPipe);
  const indexed = yield* input instanceof Source ? indexSource(input, settings) : indexInflow(input, settings);
  const capabilities = { sync: canBlockTar(given, options), hardLinks: true, owners: true };
  return archiveDriver({ name: 'TarFs', ...indexed, capabilities });
}

function tarSettingsFrom(options: TarOptions | undefined): TarSettings {
  const common = settingsFrom(options);
  const { scratch, maxSpoolBytes = scratch ? 2 ** 40 : 2 ** 32 } = options ?? {};
  return {
    ...common,
    scratch: driverOf(scratch ?? new MemMapFs(), 'options.scratch'),
    maxSpoolBytes: checkLimit(maxSpoolBytes, 'maxSpoolBytes'),
  };
}

function indexSource(source: Source, settings: TarSettings): Task<Indexed> {
  return undoing(
    function* () {
      if (isGzip(yield* source.peek(0, BLOCK))) return yield* indexInflow(fromSource(source), settings);
      return { source, tree: yield* new Indexer(source, settings).run() };
    },
    () => source.close(),
  );
}

function* indexInflow(inflow: Inflow, settings: TarSettings): Task<Indexed> {
  try {
    const read = isGzip(asBytes(yield* inflow.pull(0))) ? yield* gunzipped(inflow.pull) : inOrder(inflow.pull);
    if (!settings.scratch.capabilities.randomWrite) {
      throw new Fault('ENOTSUP', { detail: 'the scratch filesystem must be able to write files in place' });
    }
    const source = new Spool(yield* scratchFile(settings.scratch), read, settings.maxSpoolBytes);
    return yield* undoing(
      function* () {
        const tree = yield* new Indexer(source, settings).run();
        yield* source.drain();
        return { source, tree };
      },
      () => source.close(),
    );
  } finally {
    yield* quietly(() => inflow.close());
  }
}
