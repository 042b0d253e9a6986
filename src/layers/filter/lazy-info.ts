// Lets a predicate that looks only at names and types judge a listing without a call for each entry.
import { describe, FileInfo, type FileType, type StatFields } from '../../core/file-info';

export interface AttributeSource {
  /** Undefined if they cannot be had at once. */
  attributesOf(path: string): FileInfo | undefined;
}

// Symbols and `declare`, because private and initialized fields double the cost of a listing in memory.
const PATH = Symbol('path');
const SOURCE = Symbol('source');
const FETCHED = Symbol('fetched');

/** A `FileInfo` whose numbers are fetched when one is first read. */
class Lazy {
  declare readonly name: string;
  declare readonly type: FileType;
  declare readonly [PATH]: string;
  declare readonly [SOURCE]: AttributeSource;
  declare [FETCHED]?: FileInfo;

  constructor(name: string, type: FileType, path: string, source: AttributeSource) {
    this.name = name;
    this.type = type;
    this[PATH] = path;
    this[SOURCE] = source;
  }

  static {
    Object.setPrototypeOf(Lazy.prototype, FileInfo.prototype);
    const { name: _name, type: _type, ...numbers } = describe('', { type: 'file' });
    for (const field of Object.keys(numbers) as (keyof StatFields)[]) {
      Object.defineProperty(Lazy.prototype, field, {
        enumerable: true,
        get(this: Lazy) {
          this[FETCHED] ??= this[SOURCE].attributesOf(this[PATH]) ?? describe(this.name, { type: this.type });
          return this[FETCHED][field];
        },
      });
    }
  }
}

export const LazyInfo = Lazy as unknown as new (...args: ConstructorParameters<typeof Lazy>) => FileInfo;
