import { finishAsync, finishSync } from '../../core/api/boundary';
import { Fs } from '../../core/api/fs';
import type { DataStream } from '../../core/api/write-file';
import type { Both } from '../../core/capabilities';
import type { Driver } from '../../core/driver/driver';
import { type ArchiveSource, pathOf } from '../archive/open-source';
import { canBlockTar, openTar, type TarOptions } from './open-tar';

/**
 * A tar archive, plain or gzipped, as a read-only filesystem.
 * It can block unless its source is a `File` that cannot, or its scratch filesystem cannot.
 */
export class TarFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  private constructor(driver: Driver) {
    super(driver);
  }

  /** Indexes the archive. A plain one is then read in place; a gzipped one or a stream is spooled. */
  static async open<SourceBlocks extends boolean = true, ScratchBlocks extends boolean = true>(
    source: ArchiveSource<SourceBlocks> | DataStream,
    options?: TarOptions<ScratchBlocks>,
  ): Promise<TarFs<NoInfer<Both<SourceBlocks, ScratchBlocks>>>> {
    return new TarFs(await finishAsync('open', pathOf(source), () => openTar(source, options)));
  }

  static openSync(source: ArchiveSource<true>, options?: TarOptions<true>): TarFs<true> {
    return new TarFs(finishSync(canBlockTar(source, options), 'open', pathOf(source), () => openTar(source, options)));
  }
}
