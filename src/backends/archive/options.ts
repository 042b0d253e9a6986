// The options for opening an archive of either format.
import { checkInteger, checkOptions, checkSignal, wrongValue } from '../../core/arguments';

/** What `ZipFs.open` and `TarFs.open` both take. */
export interface ArchiveOptions {
  /** The encoding of names that the archive does not mark as Unicode: any `TextDecoder` label, such as `'shift_jis'`. */
  readonly encoding?: string | undefined;
  /** The most entries, counting folders that are only implied. Default 2,000,000. */
  readonly maxEntries?: number | undefined;
  /** The most names in one entry's path. Default 256. */
  readonly maxDepth?: number | undefined;
  /**
   * The most bytes to keep of an archive that cannot be read in place: a compressed tar, a stream or a `Response`.
   * Default 4 GiB, or 1 TiB for a tar with `scratch`.
   */
  readonly maxSpoolBytes?: number | undefined;
  /** Sent with each request for an http(s) URL. */
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** Stops the opening, which then throws the signal's reason. For an http(s) URL it also stops later reads. */
  readonly signal?: AbortSignal | undefined;
}

/** The keys of `ArchiveOptions`. */
export const ARCHIVE_OPTIONS = ['encoding', 'maxEntries', 'maxDepth', 'maxSpoolBytes', 'headers', 'signal'];

export interface Settings {
  readonly decoder: TextDecoder | undefined;
  readonly maxEntries: number;
  readonly maxDepth: number;
  readonly maxSpoolBytes: number;
  readonly headers: Readonly<Record<string, string>> | undefined;
  readonly signal: AbortSignal | undefined;
}

function checkLimit(limit: unknown, name: string): number {
  return limit === Number.POSITIVE_INFINITY ? limit : checkInteger(limit, `options.${name}`);
}

export function settingsFrom(options: ArchiveOptions | undefined, defaultSpoolBytes = 2 ** 32): Settings {
  const { encoding, maxEntries = 2_000_000, maxDepth = 256, headers, signal } = checkOptions(options);
  const { maxSpoolBytes = defaultSpoolBytes } = options ?? {};
  checkOptions(headers, 'options.headers');
  return {
    decoder: encoding === undefined ? undefined : decoderFor(encoding),
    maxEntries: checkLimit(maxEntries, 'maxEntries'),
    maxDepth: checkLimit(maxDepth, 'maxDepth'),
    maxSpoolBytes: checkLimit(maxSpoolBytes, 'maxSpoolBytes'),
    headers,
    signal: checkSignal(signal),
  };
}

function decoderFor(label: string): TextDecoder {
  try {
    return new TextDecoder(label, { ignoreBOM: true });
  } catch {
    throw wrongValue('options.encoding', 'a label that TextDecoder knows', label);
  }
}
