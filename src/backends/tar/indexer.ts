import { byteLength } from '../../core/bytes';
import { Fault } from '../../core/fault';
import { type FileType, PERMISSION_BITS } from '../../core/file-info';
import type { Task } from '../../core/task';
import { damaged, truncated } from '../archive/errors';
import type { Settings } from '../archive/options';
import { Pacer } from '../archive/pacer';
import type { Source } from '../archive/source';
import { ArchiveTree } from '../archive/tree';
import { EXTENSION_FLAGS, Extensions } from './extensions';
import { BLOCK, FIELD, FLAG, padded } from './format';
import { isHeader, isZeros, readFlag, readNumber } from './header';
import { type Placement, TarMember } from './member';
import { notTar } from './signatures';
import { extentsOf, readGnuMap, readPaxMap } from './sparse';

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

/** Indexes a tar by stepping from header to header. It reads no member's data. */
export class Indexer {
  private readonly tree: ArchiveTree;
  private readonly extensions: Extensions;
  private position = 0;

  constructor(
    private readonly source: Source,
    settings: Settings,
  ) {
    this.tree = new ArchiveTree(settings);
    this.extensions = new Extensions(settings.decoder);
  }

  *run(): Task<ArchiveTree> {
    const pacer = new Pacer();
    for (let header = yield* this.nextHeader(); header; header = yield* this.nextHeader()) {
      const flag = readFlag(header);
      if (EXTENSION_FLAGS.has(flag)) yield* this.readExtension(header, flag);
      else {
        yield* this.readMember(header, flag);
        this.extensions.reset();
      }
      yield* pacer.after(BLOCK);
    }
    if (this.extensions.pending) throw truncated();
    return this.tree;
  }

  /** Undefined at the end. The closing blocks of zeros may be missing, as they are from some tools. */
  private *nextHeader(): Task<Buffer | undefined> {
    const { source, position } = this;
    const block = yield* source.peek(position, BLOCK);
    if (isHeader(block)) {
      this.position += BLOCK;
      return block;
    }
    const rest = yield* source.peek(position, position === 0 ? LEADING_ZEROS : 2 * BLOCK);
    if (position === 0 && (rest.length < BLOCK || !isZeros(rest))) throw notTar(block);
    if (rest.length < 2 * BLOCK && rest.length % BLOCK > 0) throw truncated();
    if (!isZeros(rest)) throw damaged(`the header at byte ${position} fails its checksum`);
    return undefined;
  }

  /** Steps over `size` bytes of data, which must all be there. Returns where they start. */
  private *skip(size: number): Task<number> {
    if (size < 0) throw damaged('a header has a negative size');
    const start = this.position;
    this.position += padded(size);
    if ((yield* this.source.reach(this.position)) < this.position) throw truncated();
    return start;
  }

  private *readExtension(header: Buffer, flag: string): Task<void> {
    const size = readNumber(header, FIELD.size);
    if (size > MAX_EXTENSION_BYTES) throw new Fault('EFBIG', { detail: 'an extended header is over 16 MiB' });
    this.extensions.take(flag, yield* this.source.view(yield* this.skip(size), size));
  }

  private *readMember(header: Buffer, flag: string): Task<void> {
    const { extensions, source, tree } = this;
    const { size, placement } = yield* this.locateData(header, flag);
    if (flag === FLAG.gnuVolume) return;
    const path = extensions.path(header);
    if (flag === FLAG.hardLink && tree.link(extensions.target(header), path)) return;

    const type = typeOf(flag, path);
    const target = type === 'symlink' ? extensions.target(header) : '';
    const description = {
      type,
      size: type === 'file' ? size : byteLength(target),
      mode: (readNumber(header, FIELD.mode) & PERMISSION_BITS) | (SPECIAL_MODES[flag] ?? 0),
      uid: extensions.integer(header, 'uid'),
      gid: extensions.integer(header, 'gid'),
      mtimeMs: extensions.mtimeMs(header),
    };
    const member = new TarMember(source, description, placement);
    member.target = target;
    if (flag === FLAG.hardLink) member.problem = damaged('the entry is a hard link to no earlier file');
    if (flag === FLAG.gnuContinued)
      member.problem = new Fault('ENOTSUP', { detail: 'the entry starts in another volume' });
    tree.add(path, member);
  }

  /** Steps over a member's data. `size` counts the holes of a sparse one. */
  private *locateData(header: Buffer, flag: string): Task<{ size: number; placement: Placement }> {
    const { extensions, source } = this;
    const length = HEADER_ONLY.has(flag) ? 0 : extensions.integer(header, 'size');
    // The old GNU map comes before the data and is not counted in its size. The PAX one is part of it.
    const gnu = flag === FLAG.gnuSparse ? yield* readGnuMap(source, header, this.position) : undefined;
    this.position += gnu?.length ?? 0;
    const start = yield* this.skip(length);
    const pax = !gnu && extensions.pending ? yield* readPaxMap(source, extensions.records, start) : undefined;
    const position = start + (pax?.length ?? 0);
    const stored = length - (pax?.length ?? 0);
    const sparse = gnu ?? pax;
    if (!sparse) return { size: stored, placement: { position, stored } };
    return { size: sparse.size, placement: { position, stored, extents: extentsOf(sparse, stored) } };
  }
}
