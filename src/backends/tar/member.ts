// One member of a tar, and how its content is read.
import { allocate } from '../../core/bytes';
import { DriverError } from '../../core/driver-error';
import type { EntryDescription, FileType } from '../../core/file-info';
import { map, type Task } from '../../core/task';
import { damaged } from '../archive/errors';
import { lazyReader, type Member, type Reader } from '../archive/member';
import { RangeReader } from '../archive/range-reader';
import type { Source } from '../archive/source';
import { FLAG } from './format';
import type { Headers } from './scanner';
import { SparseReader } from './sparse';

export class TarMember implements Member {
  /** `position` is the data's. A sparse member has none, and is found by its headers. */
  constructor(
    private readonly source: Source,
    private readonly description: EntryDescription & { readonly size: number },
    private readonly flag: string,
    private readonly position: number | undefined,
    private readonly headers: () => Task<Headers>,
  ) {}

  get type(): FileType {
    return this.description.type;
  }

  get size(): number {
    return this.description.size;
  }

  describe(): EntryDescription {
    return this.description;
  }

  checkReadable(): void {
    if (this.flag === FLAG.hardLink) throw damaged('the entry is a hard link to no earlier file');
    if (this.flag === FLAG.gnuContinued)
      throw new DriverError('ENOTSUP', { detail: 'the entry starts in another volume' });
  }

  readTarget(): Task<string> {
    return map(this.headers(), ({ target }) => target);
  }

  readAll(): Task<Uint8Array> {
    if (this.position !== undefined) return this.source.read(this.position, this.size);
    const content = allocate(this.size);
    return map(this.reader().fill(content, 0), () => content);
  }

  reader(): Reader {
    if (this.position !== undefined) return new RangeReader(this.source, this.position, this.size);
    return lazyReader(() =>
      map(this.headers(), ({ placement: { position, stored, extents = [] } }) => {
        return new SparseReader(new RangeReader(this.source, position, stored), extents);
      }),
    );
  }
}
