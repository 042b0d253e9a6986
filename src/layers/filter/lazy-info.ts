// Lets a predicate that looks only at names and types judge a listing without a call for each entry.
import { describe, FileInfo, type FileType, type StatFields } from '../../core/file-info';

export interface AttributeSource {
  /** Undefined if they cannot be had at once. */
  attributesOf(path: string): FileInfo | undefined;
}

/** A `FileInfo` whose numbers are fetched when one is first read. */
class Lazy {
  readonly #path: string;
  readonly #source: AttributeSource;
  #fetched: FileInfo | undefined;

  constructor(
    readonly name: string,
    readonly type: FileType,
    path: string,
    source: AttributeSource,
  ) {
    this.#path = path;
    this.#source = source;
  }

  static {
    Object.setPrototypeOf(Lazy.prototype, FileInfo.prototype);
    const { name: _name, type: _type, ...numbers } = describe('', { type: 'file' });
    for (const field of Object.keys(numbers) as (keyof StatFields)[]) {
      Object.defineProperty(Lazy.prototype, field, {
        enumerable: true,
        get(this: Lazy) {
          this.#fetched ??= this.#source.attributesOf(this.#path) ?? describe(this.name, { type: this.type });
          return this.#fetched[field];
        },
      });
    }
  }
}

export const LazyInfo = Lazy as unknown as new (...args: ConstructorParameters<typeof Lazy>) => FileInfo;
