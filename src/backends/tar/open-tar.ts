// Opens a tar: in place if it is plain and has positions, or else through a spool.

import { driverOf, type Fs } from '../../core/api/fs';
import { checkOptions } from '../../core/arguments';
import { asBytes } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { quietly, type Task } from '../../core/task';
import { warnOfUnknown } from '../../core/warnings';
import { JoinedDecoder } from '../archive/codecs/containers';
import { archiveDriver } from '../archive/driver';
import { badCompression } from '../archive/errors';
import { fromPipe, fromSource, type InputStream, PassThrough } from '../archive/input-stream';
import { canBlockOn, type Opening, openSource, undoing } from '../archive/open-source';
import { ARCHIVE_OPTIONS, type ArchiveOptions, type Settings, settingsFrom } from '../archive/options';
import { Source } from '../archive/source';
import { Spool } from '../archive/spool';
import { TarCatalog } from './catalog';
import { BLOCK } from './format';
import { compressionOf } from './signatures';

/** What `TarFs.open` takes. */
export interface TarOptions<CanBlock extends boolean = boolean> extends ArchiveOptions {
  /** Where to keep a compressed or streamed tar until it is closed. Default: in memory. */
  readonly scratch?: Fs<CanBlock> | undefined;
}

interface TarSettings extends Settings {
  readonly scratch: Driver | undefined;
}

const OPENING: Opening = {
  wanted: 'a path, a Uint8Array, a File, a Blob, a URL, a Response or a stream',
  first: 'start',
  takesStreams: true,
  fromPipe,
};

/** Whether both the source and the scratch filesystem can block. It does not depend on which of them gets used. */
export function canBlockTar(source: unknown, options: TarOptions | undefined): boolean {
  const scratch = options?.scratch;
  return canBlockOn(source) && (scratch === undefined || driverOf(scratch, 'options.scratch').capabilities.sync);
}

export function* openTar(given: unknown, options: TarOptions | undefined): Task<Driver> {
  const settings = tarSettingsFrom(options);
  const input = yield* openSource(given, OPENING, settings);
  const catalog = yield* input instanceof Source ? indexSource(input, settings) : indexStream(input, settings);
  const capabilities = { sync: canBlockTar(given, options), hardLinks: true, owners: true };
  return archiveDriver({ name: 'TarFs', catalog, tree: catalog.tree, source: catalog.source, capabilities });
}

function tarSettingsFrom(options: TarOptions | undefined): TarSettings {
  const { scratch } = checkOptions(options);
  warnOfUnknown('TarFs.open', options ?? {}, ['scratch', ...ARCHIVE_OPTIONS]);
  if (scratch === undefined) return { ...settingsFrom(options), scratch };
  return { ...settingsFrom(options, 2 ** 40), scratch: driverOf(scratch, 'options.scratch') };
}

function indexSource(source: Source, settings: TarSettings): Task<TarCatalog> {
  return undoing(
    function* () {
      if (compressionOf(yield* source.peek(0, BLOCK))) return yield* indexStream(fromSource(source), settings);
      const catalog = new TarCatalog(source, settings);
      yield* catalog.index();
      return catalog;
    },
    () => source.close(),
  );
}

function* indexStream({ pull, close }: InputStream, settings: TarSettings): Task<TarCatalog> {
  try {
    const container = compressionOf(asBytes(yield* pull(0, BLOCK)));
    const decoder = container && new JoinedDecoder(container, pull);
    const spool = yield* Spool.of(decoder ?? new PassThrough(pull), settings, settings.scratch);
    return yield* undoing(
      function* () {
        const catalog = new TarCatalog(spool, settings);
        yield* catalog.index();
        yield* spool.drain();
        // After a whole tar it is padding. Otherwise it may be the next stream, with a damaged start.
        if (decoder?.hasLeftover && !catalog.hasEndMark) throw badCompression('incorrect header check');
        return catalog;
      },
      () => spool.close(),
    );
  } finally {
    yield* quietly(close);
  }
}
