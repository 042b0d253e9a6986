import { allocate } from '../../core/bytes';
import type { Fault } from '../../core/fault';
import type { EntryDescription, FileType } from '../../core/file-info';
import { done, map, type Task } from '../../core/task';
import type { Member, Reader } from '../archive/member';
import { RangeReader } from '../archive/range-reader';
import type { Source } from '../archive/source';
import { type Extent, SparseReader } from './sparse';

/** Where a member's bytes are in the archive. */
export interface Placement {
  readonly position: number;
  readonly stored: number;
  /** Only for a sparse member. */
  readonly extents?: readonly Extent[];
}

export class TarMember implements Member {
  target = '';
  /** Why the content cannot be read, if it cannot. */
  problem: Fault | undefined;

  constructor(
    private readonly source: Source,
    private readonly description: EntryDescription & { readonly size: number },
    private readonly placement: Placement,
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
    if (this.problem) throw this.problem;
  }

  readTarget(): Task<string> {
    return done(this.target);
  }

  readAll(): Task<Uint8Array> {
    if (!this.placement.extents) return this.source.read(this.placement.position, this.size);
    const content = allocate(this.size);
    return map(this.reader().fill(content, 0), () => content);
  }

  reader(): Reader {
    const { position, stored, extents } = this.placement;
    const reader = new RangeReader(this.source, position, stored);
    return extents ? new SparseReader(reader, extents) : reader;
  }
}
