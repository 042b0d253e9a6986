// The public class for reading a tar.
import { finishAsync, finishSync } from '../../core/api/boundary';
import { Fs } from '../../core/api/fs';
import type { DataStream } from '../../core/api/write-file';
import type { Both } from '../../core/capabilities';
import type { Driver } from '../../core/driver/driver';
import { type ArchiveSource, pathOf, type WebSource } from '../archive/open-source';
import { canBlockTar, openTar, type TarOptions } from './open-tar';

/**
 * A tar archive as a read-only filesystem. It may be plain, or compressed with gzip, xz, zstd or bzip2.
 * It can block unless its source is a Blob, an http(s) URL or a `File` that cannot, or its scratch filesystem cannot.
 *
 * @example
 * await writeTar(MemMapFs.from({ '/a.txt': 'hi' }), '/', 'app.tgz', { gzip: true });
 * await using tar = await TarFs.open('app.tgz');
 * await tar.readFile('/a.txt', 'utf8'); // => 'hi'
 */
export class TarFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  private constructor(driver: Driver) {
    super(driver);
  }

  /** Indexes the archive in a Blob or at a URL. An http(s) URL is read by ranges if its server allows. */
  static open(source: WebSource, options?: TarOptions): Promise<TarFs>;
  /**
   * Indexes the archive. A plain one is then read in place; a compressed one, a stream or a Response is spooled.
   *
   * @throws EINVAL if the source is no tar, EIO if it is damaged, and EFBIG past a limit of `options`.
   */
  static open<SourceBlocks extends boolean = true, ScratchBlocks extends boolean = true>(
    source: ArchiveSource<SourceBlocks> | DataStream | Response,
    options?: TarOptions<ScratchBlocks>,
  ): Promise<TarFs<NoInfer<Both<SourceBlocks, ScratchBlocks>>>>;
  static async open(source: unknown, options?: TarOptions): Promise<TarFs> {
    return new TarFs(await finishAsync('open', pathOf(source), () => openTar(source, options)));
  }

  /** Indexes the archive. The blocking form of {@link TarFs.open}. A URL must be a `file:` one. */
  static openSync(source: ArchiveSource<true> | URL, options?: TarOptions<true>): TarFs<true> {
    return new TarFs(finishSync(canBlockTar(source, options), 'open', pathOf(source), () => openTar(source, options)));
  }
}
