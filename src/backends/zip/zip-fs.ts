// The public class for reading a zip.

import { finishAsync, finishSync } from '../../core/api/boundary';
import { Fs } from '../../core/api/fs';
import { checkBuffer } from '../../core/arguments';
import { concat, toBytes } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { DriverError } from '../../core/driver-error';
import { quietly, type Task } from '../../core/task';
import { warnOfUnknown } from '../../core/warnings';
import { archiveDriver } from '../archive/driver';
import { type InputStream, PassThrough } from '../archive/input-stream';
import {
  type ArchiveSource,
  canBlockOn,
  type Opening,
  openSource,
  pathOf,
  undoing,
  type WebSource,
} from '../archive/open-source';
import { ARCHIVE_OPTIONS, type ArchiveOptions, type Settings, settingsFrom } from '../archive/options';
import { Source } from '../archive/source';
import { Spool } from '../archive/spool';
import { readIndex } from './read-index';

/** What `ZipFs.open` takes. */
export interface ZipOptions extends ArchiveOptions {
  /** For entries encrypted with AES or ZipCrypto. Text is taken as UTF-8; pass bytes for another encoding. */
  readonly password?: string | Uint8Array | undefined;
}

/**
 * A zip archive as a read-only filesystem.
 * It can block unless its source is a Blob, an http(s) URL or a `File` that cannot.
 *
 * @example
 * await writeZip(MemMapFs.from({ '/a.txt': 'hi' }), '/', 'site.zip');
 * await using zip = await ZipFs.open('site.zip');
 * await zip.readFile('/a.txt', 'utf8'); // => 'hi'
 */
export class ZipFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  private constructor(driver: Driver) {
    super(driver);
  }

  /** Reads the directory of the zip in a Blob or at a URL. An http(s) URL is read by ranges if its server allows. */
  static open(source: WebSource, options?: ZipOptions): Promise<ZipFs>;
  /**
   * Reads the archive's directory. Entries are read from `source` when they are asked for. A Response is read whole.
   *
   * @throws EINVAL if the source is no zip, EIO if it is damaged, and EFBIG past a limit of `options`.
   */
  static open<CanBlock extends boolean = true>(
    source: ArchiveSource<CanBlock> | Response,
    options?: ZipOptions,
  ): Promise<ZipFs<NoInfer<CanBlock>>>;
  static async open(source: unknown, options?: ZipOptions): Promise<ZipFs> {
    return new ZipFs(await finishAsync('open', pathOf(source), () => openZip(source, options)));
  }

  /** Reads the archive's directory. The blocking form of {@link ZipFs.open}. A URL must be a `file:` one. */
  static openSync(source: ArchiveSource<true> | URL, options?: ZipOptions): ZipFs<true> {
    return new ZipFs(finishSync(canBlockOn(source), 'open', pathOf(source), () => openZip(source, options)));
  }
}

const OPENING: Opening = {
  wanted: 'a path, a Uint8Array, a File, a Blob, a URL or a Response',
  first: 'end',
  takesStreams: false,
  fromPipe() {
    throw new DriverError('ESPIPE', { detail: 'a zip is read from its end, so it must be a regular file' });
  },
};

function* openZip(given: unknown, options: ZipOptions | undefined): Task<Driver> {
  const settings = settingsFrom(options);
  warnOfUnknown('ZipFs.open', options ?? {}, ['password', ...ARCHIVE_OPTIONS]);
  const password = checkPassword(options?.password);
  const input = yield* openSource(given, OPENING, settings);
  const source = input instanceof Source ? input : yield* download(input, settings);
  const index = yield* undoing(
    () => readIndex(source, settings, password),
    () => source.close(),
  );
  return archiveDriver({ name: 'ZipFs', ...index, source, capabilities: { sync: canBlockOn(given) } });
}

function checkPassword(password: unknown): Uint8Array | undefined {
  if (password === undefined) return undefined;
  if (typeof password === 'string') return toBytes(password);
  // An error quotes a number that it is given, and this one may be the secret.
  const shown = typeof password === 'object' ? password : {};
  return concat([checkBuffer(shown, 'options.password', 'a string or a Uint8Array')]);
}

function* download({ pull, close }: InputStream, settings: Settings): Task<Source> {
  try {
    const spool = yield* Spool.of(new PassThrough(pull), settings);
    yield* spool.keep();
    return spool;
  } finally {
    yield* quietly(close);
  }
}
