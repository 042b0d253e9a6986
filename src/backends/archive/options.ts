import { checkInteger, checkOptions, wrongValue } from '../../core/arguments';

export interface ArchiveOptions {
  /** The encoding of names that the archive does not mark as Unicode: any `TextDecoder` label, such as `'shift_jis'`. */
  readonly encoding?: string | undefined;
  /** The most entries, counting folders that are only implied. Default 2,000,000. */
  readonly maxEntries?: number | undefined;
  /** The most names in one entry's path. Default 256. */
  readonly maxDepth?: number | undefined;
}

export interface Settings {
  readonly decoder: TextDecoder | undefined;
  readonly maxEntries: number;
  readonly maxDepth: number;
}

export function checkLimit(limit: unknown, name: string): number {
  return limit === Number.POSITIVE_INFINITY ? limit : checkInteger(limit, `options.${name}`);
}

export function settingsFrom(options: ArchiveOptions | undefined): Settings {
  const { encoding, maxEntries = 2_000_000, maxDepth = 256 } = checkOptions(options);
  return {
    decoder: encoding === undefined ? undefined : decoderFor(encoding),
    maxEntries: checkLimit(maxEntries, 'maxEntries'),
    maxDepth: checkLimit(maxDepth, 'maxDepth'),
  };
}

function decoderFor(label: string): TextDecoder {
  try {
    return new TextDecoder(label, { ignoreBOM: true });
  } catch {
    throw wrongValue('options.encoding', 'a label that TextDecoder knows', label);
  }
}
