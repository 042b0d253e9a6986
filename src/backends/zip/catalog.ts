// The entries of a zip, as its central directory lists them.
import type { FileType } from '../../core/file-info';
import type { Catalog } from '../archive/member';
import { Table } from '../archive/table';
import { CentralRecord } from './central-record';
import { FLAG } from './format';
import { type ZipContext, ZipMember } from './member';

const [AT, OFFSET, COMPRESSED_SIZE, SIZE] = [0, 1, 2, 3];

export class ZipCatalog implements Catalog {
  readonly format = 'zip';
  /** Where the first local header is. What comes before it is no part of the zip, such as a launcher script. */
  prefixLength: number;
  private readonly entries = new Table(Float64Array, 4);

  constructor(
    readonly zip: ZipContext,
    private readonly directory: Buffer,
    readonly comment: Buffer,
  ) {
    this.prefixLength = zip.dataEnd;
  }

  get count(): number {
    return this.entries.rows;
  }

  /** Returns the entry's number. */
  add(record: CentralRecord): number {
    const place = this.entries.add();
    this.entries.set(place, AT, record.at);
    this.amend(place, record);
    this.prefixLength = Math.min(this.prefixLength, record.offset + this.zip.shift);
    return place;
  }

  /** Keeps the offset and the sizes that `record` now has. */
  amend(place: number, { offset, compressedSize, size }: CentralRecord): void {
    this.entries.set(place, OFFSET, offset);
    this.entries.set(place, COMPRESSED_SIZE, compressedSize);
    this.entries.set(place, SIZE, size);
  }

  record(place: number): CentralRecord {
    const { entries } = this;
    const record = new CentralRecord(this.directory, entries.get(place, AT));
    record.offset = entries.get(place, OFFSET);
    record.compressedSize = entries.get(place, COMPRESSED_SIZE);
    record.size = entries.get(place, SIZE);
    return record;
  }

  /** If the zip has its password and all of its files are encrypted, one of them. New files should be too. */
  cipherModel(): ZipMember | undefined {
    let model: ZipMember | undefined;
    for (let place = 0; this.zip.password && place < this.count; place++) {
      const member = this.member(place, 'file');
      if (member.record.flags & FLAG.encrypted) model ??= member;
      else if (member.size > 0) return undefined;
    }
    return model;
  }

  member(place: number, type: FileType): ZipMember {
    return new ZipMember(type, this.record(place), this.zip);
  }
}
