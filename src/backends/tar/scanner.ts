// Steps through a tar from header to header. It reads no member's data.
import { DriverError } from '../../core/driver-error';
import { type FileType, PERMISSION_BITS } from '../../core/file-info';
import type { Task } from '../../core/task';
import { damaged, truncated } from '../archive/errors';
import type { Source } from '../archive/source';
import { TimeSlicer } from '../archive/time-slicer';
import { EXTENSION_FLAGS, Extensions, type Globals, NO_GLOBALS } from './extensions';
import { BLOCK, FIELD, FLAG, padded } from './format';
import { isHeader, isZeros, readFlag, readNumber } from './header';
import { notTar } from './signatures';
import { type Extent, extentsOf, readGnuMap, readPaxMap } from './sparse';

const MAX_EXTENSION_BYTES = 16 * 1024 * 1024;
/** Disk images start with up to this many zeros, and must not pass for empty archives. */
const LEADING_ZEROS = 64 * 1024;

const SPECIAL_MODES: Record<string, number> = {
  [FLAG.fifo]: 0o010000,
  [FLAG.characterDevice]: 0o020000,
  [FLAG.blockDevice]: 0o060000,
};

/** No data follows these, whatever their size says. */
const HEADER_ONLY = new Set([FLAG.hardLink, FLAG.symlink, FLAG.directory, ...Object.keys(SPECIAL_MODES)]);

/** POSIX has an unknown flag read as a file. V7 has no flag for folders, only a closing slash. */
function typeOf(flag: string, path: string): FileType {
  if (flag === FLAG.symlink) return 'symlink';
  if (flag in SPECIAL_MODES) return 'other';
  return flag === FLAG.directory || flag === FLAG.gnuDirectory || path.endsWith('/') ? 'directory' : 'file';
}

/** Where a member's bytes are in the archive. */
export interface Placement {
  /** With the holes of a sparse member. */
  readonly size: number;
  readonly position: number;
  readonly stored: number;
  /** Only for a sparse member. */
  readonly extents?: readonly Extent[];
}

/** All that a member's headers say. */
export interface Headers {
  /** Where the first header is, and where the data's padding ends. */
  readonly start: number;
  readonly end: number;
  readonly header: Buffer;
  readonly extensions: Extensions;
  readonly flag: string;
  readonly path: string;
  /** Of a hard or symbolic link. */
  readonly target: string;
  readonly type: FileType;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly mtimeMs: number;
  readonly placement: Placement;
}

export class Scanner {
  /** Whether the archive has ended with a block of zeros. Some tools leave it out. */
  sawEndMark = false;
  private readonly slicer = new TimeSlicer();

  /** `globals` are the global records that hold at `position`. */
  constructor(
    private readonly source: Source,
    private readonly decoder: TextDecoder | undefined,
    private position = 0,
    private globals: Globals = NO_GLOBALS,
  ) {}

  /** The next member, or undefined at the end. */
  *next(): Task<Headers | undefined> {
    let extensions = new Extensions(this.decoder, this.globals);
    for (let start = this.position; ; ) {
      const header = yield* this.source.peek(this.position, BLOCK);
      if (!isHeader(header)) {
        yield* this.checkEnd(header);
        if (extensions.pending) throw truncated();
        return undefined;
      }
      this.position += BLOCK;
      yield* this.slicer.after(BLOCK);
      const flag = readFlag(header);
      if (EXTENSION_FLAGS.has(flag)) {
        yield* this.readExtension(header, flag, extensions);
        this.globals = extensions.globals;
      } else {
        const headers = yield* this.readMember(start, header, flag, extensions);
        if (flag !== FLAG.gnuVolume) return headers;
        extensions = new Extensions(this.decoder, this.globals);
      }
      if (!extensions.pending) start = this.position;
    }
  }

  /** Checks that the archive may end at `block`, which is no header. */
  private *checkEnd(block: Buffer): Task<void> {
    const { source, position } = this;
    const rest = yield* source.peek(position, position === 0 ? LEADING_ZEROS : 2 * BLOCK);
    if (position === 0 && (rest.length < BLOCK || !isZeros(rest))) throw notTar(block);
    if (block.length === 0) return;
    if (block.length < BLOCK) throw truncated();
    if (!isZeros(block) || (!isZeros(rest) && (yield* this.goesOn(position + BLOCK)))) {
      throw damaged(`the header at byte ${position} fails its checksum`);
    }
    this.sawEndMark = true;
  }

  /** Whether a header or a full end mark comes later, so that a lone block of zeros must be a header that was wiped. */
  private *goesOn(from: number): Task<boolean> {
    for (let position = from; ; position += BLOCK) {
      const blocks = yield* this.source.peek(position, 2 * BLOCK);
      if (blocks.length < BLOCK) return false;
      if (isHeader(blocks) || (blocks.length === 2 * BLOCK && isZeros(blocks))) return true;
      yield* this.slicer.after(BLOCK);
    }
  }

  /** Steps over `size` bytes of data, which must all be there. Returns where they start. */
  private *skip(size: number): Task<number> {
    if (size < 0) throw damaged('a header has a negative size');
    const start = this.position;
    this.position += padded(size);
    if ((yield* this.source.reach(this.position)) < this.position) throw truncated();
    return start;
  }

  private *readExtension(header: Buffer, flag: string, extensions: Extensions): Task<void> {
    const size = readNumber(header, FIELD.size);
    if (size > MAX_EXTENSION_BYTES) throw new DriverError('EFBIG', { detail: 'an extended header is over 16 MiB' });
    extensions.take(flag, yield* this.source.view(yield* this.skip(size), size));
  }

  private *readMember(start: number, header: Buffer, flag: string, extensions: Extensions): Task<Headers> {
    const path = extensions.path(header);
    const type = typeOf(flag, path);
    let length = HEADER_ONLY.has(flag) ? 0 : extensions.integer(header, 'size');
    if (type === 'directory' && length > 0 && flag !== FLAG.gnuDirectory && !(yield* this.hasData(length))) length = 0;
    const placement = yield* this.locateData(header, flag, extensions, length);
    return {
      start,
      end: this.position,
      header,
      extensions,
      flag,
      path,
      target: flag === FLAG.symlink || flag === FLAG.hardLink ? extensions.target(header) : '',
      type,
      mode: (readNumber(header, FIELD.mode) & PERMISSION_BITS) | (SPECIAL_MODES[flag] ?? 0),
      uid: extensions.integer(header, 'uid'),
      gid: extensions.integer(header, 'gid'),
      mtimeMs: extensions.mtimeMs(header),
      placement,
    };
  }

  /**
   * Whether data follows a folder's old-style header that states a size. Most tools that wrote them gave the size of
   * the folder on the disk and no data, so to step over it would lose the next members.
   */
  private *hasData(length: number): Task<boolean> {
    const { source, position } = this;
    const next = yield* source.peek(position, BLOCK);
    if (isHeader(next)) return false;
    return !isZeros(next) || isHeader(yield* source.peek(position + padded(length), BLOCK));
  }

  /** Steps over a member's `length` bytes of data. */
  private *locateData(header: Buffer, flag: string, extensions: Extensions, length: number): Task<Placement> {
    const { source } = this;
    // The old GNU map comes before the data and is not counted in its size. The PAX one is part of it.
    const gnu = flag === FLAG.gnuSparse ? yield* readGnuMap(source, header, this.position) : undefined;
    this.position += gnu?.length ?? 0;
    const start = yield* this.skip(length);
    const pax = !gnu && extensions.pending ? yield* readPaxMap(source, extensions.records, start) : undefined;
    const position = start + (pax?.length ?? 0);
    const stored = length - (pax?.length ?? 0);
    const sparse = gnu ?? pax;
    if (!sparse) return { size: stored, position, stored };
    return { size: sparse.size, position, stored, extents: extentsOf(sparse, stored) };
  }
}
