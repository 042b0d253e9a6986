import { finishAsync, finishSync } from '../../core/api/boundary';
import { Fs } from '../../core/api/fs';
import type { Driver } from '../../core/driver/driver';
import { Fault } from '../../core/fault';
import type { Task } from '../../core/task';
import { archiveDriver } from '../archive/driver';
import { type ArchiveSource, canBlockOn, openSource, pathOf, undoing } from '../archive/open-source';
import { type ArchiveOptions, settingsFrom } from '../archive/options';
import { readIndex } from './read-index';

/** A zip archive as a read-only filesystem. It can block unless its source is a `File` that cannot. */
export class ZipFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  private constructor(driver: Driver) {
    super(driver);
  }

  /** Reads the archive's directory. Entries are read from `source` when they are asked for. */
  static async open<CanBlock extends boolean = true>(
    source: ArchiveSource<CanBlock>,
    options?: ArchiveOptions,
  ): Promise<ZipFs<NoInfer<CanBlock>>> {
    return new ZipFs(await finishAsync('open', pathOf(source), () => openZip(source, options)));
  }

  static openSync(source: ArchiveSource<true>, options?: ArchiveOptions): ZipFs<true> {
    return new ZipFs(finishSync(canBlockOn(source), 'open', pathOf(source), () => openZip(source, options)));
  }
}

function* openZip(given: ArchiveSource, options: ArchiveOptions | undefined): Task<Driver> {
  const settings = settingsFrom(options);
  const source = yield* openSource(given, 'a path, a Uint8Array or a File', (): never => {
    throw new Fault('ESPIPE', { detail: 'a zip is read from its end, so it must be a regular file' });
  });
  const tree = yield* undoing(
    () => readIndex(source, settings),
    () => source.close(),
  );
  return archiveDriver({ name: 'ZipFs', tree, source, capabilities: { sync: canBlockOn(given) } });
}
