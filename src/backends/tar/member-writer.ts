// Writes the members of a tar. One that comes unchanged from a tar is copied, with its headers.
import { naming } from '../../core/api/boundary';
import { PERMISSION_BITS } from '../../core/file-info';
import { decodeName } from '../../core/name-codec';
import type { Task } from '../../core/task';
import type { Item } from '../archive/listing';
import { hasSameMode, hasSameTime, isHarmless, type Original } from '../archive/original';
import type { Output } from '../archive/output';
import type { Packer } from '../archive/packer';
import { ROOT } from '../archive/tree';
import type { TarCatalog } from './catalog';
import { NO_GLOBALS } from './extensions';
import { FIELD, FLAG } from './format';
import { readNumber } from './header';
import type { Headers } from './scanner';
import { encodeHeader, type HeaderFields, paddingAfter } from './write-header';

const FLAGS = { file: FLAG.file, directory: FLAG.directory, symlink: FLAG.symlink, other: FLAG.fifo } as const;
const DEVICE_FLAGS: readonly string[] = [FLAG.characterDevice, FLAG.blockDevice];
/** The records of times besides the modification time. They go when that changes. */
const OTHER_TIMES = /^(atime|ctime|LIBARCHIVE\.creationtime)$/;

export function catalogOf(original: Original | undefined): TarCatalog | undefined {
  const catalog = original?.archive.catalog;
  return catalog?.format === 'tar' ? (catalog as TarCatalog) : undefined;
}

/** What the tar that is being edited says of an item. */
interface Stored {
  readonly catalog: TarCatalog;
  readonly original: Original;
  /** The headers of its name, and those of its content. They differ for a hard link. */
  readonly own: Headers;
  readonly content: Headers;
}

function* readStored(original: Original | undefined): Task<Stored | undefined> {
  const catalog = catalogOf(original);
  if (!original || !catalog) return undefined;
  const { tree } = catalog;
  const [place, contentPlace] = [tree.placeOf(original.node), tree.placeOf(tree.inodeOf(original.node))];
  if (place === undefined || contentPlace === undefined) return undefined;
  const own = yield* catalog.headers(place);
  return { catalog, original, own, content: place === contentPlace ? own : yield* catalog.headers(contentPlace) };
}

export class MemberWriter {
  /** The path under which each file with several names was written first. */
  private readonly firstPaths = new Map<string, string>();
  /** What the global headers that have been written say. */
  private globals = NO_GLOBALS;
  /** What new paths start with, so that they look like the others. */
  private pathStart = '';

  constructor(
    private readonly packer: Packer,
    private readonly output: Output,
  ) {}

  /** If the tree is a whole tar, copies what precedes its first member: global headers, or a volume label. */
  *begin(): Task<void> {
    const { root } = this.packer;
    const catalog = catalogOf(root?.original);
    if (!root || !catalog || root.original?.node !== ROOT || catalog.count === 0) return;
    const { start, extensions } = yield* naming('read', root.path, () => catalog.headers(0));
    yield* this.packer.copyStored(root, catalog.source, 0, start, this.output);
    this.globals = extensions.globals;
    if (catalog.tree.startsWithDot) this.pathStart = './';
  }

  *write(item: Item): Task<void> {
    const { packer, output } = this;
    const { type, size } = item.info;
    const stored = yield* naming('read', item.path, () => readStored(item.original));
    const keptPath = stored && keptPathOf(item, stored);
    const path = keptPath ?? this.newPathOf(item);
    const firstPath = this.firstPathOf(item, path);
    if (stored && keptPath !== undefined && this.isAsStored(item, stored, firstPath)) {
      const { start, end } = stored.own;
      return yield* packer.copyStored(item, stored.catalog.source, start, end - start, output);
    }
    const hasContent = type === 'file' && firstPath === undefined;
    const fields = {
      ...this.attributesOf(item, stored),
      flag: firstPath !== undefined ? FLAG.hardLink : type === 'other' && stored ? stored.content.flag : FLAGS[type],
      path,
      linkpath: firstPath ?? (type === 'symlink' ? yield* this.targetOf(item, stored) : ''),
      size: hasContent ? size : 0,
    };
    yield* output.write(encodeHeader(fields, this.globals.values));
    if (!hasContent) return;
    yield* packer.content(item, (part) => output.write(part));
    yield* output.write(paddingAfter(size));
  }

  private newPathOf({ name, info }: Item): string {
    if (name === '') return './';
    return `${this.pathStart}${name}${info.isDirectory() ? '/' : ''}`;
  }

  /** The path of an earlier member that is the same file, if there is one. */
  private firstPathOf({ info, original }: Item, path: string): string | undefined {
    if (info.isDirectory() || info.nlink < 2 || info.ino === 0) return undefined;
    const key = `${info.dev}:${info.ino}:${original?.isIntact === true}`;
    const first = this.firstPaths.get(key);
    if (first === undefined) this.firstPaths.set(key, path);
    return first;
  }

  private isAsStored({ info }: Item, { original, own, content }: Stored, firstPath: string | undefined): boolean {
    const storedFirstPath = own === content ? undefined : decodeName(own.extensions.rawTarget(own.header));
    return (
      // A folder's data is a list of what it held, and a size without data confuses other tools.
      (info.isDirectory() ? readNumber(own.header, FIELD.size) === 0 : original.isIntact) &&
      firstPath === storedFirstPath &&
      own.extensions.globals === this.globals &&
      this.keepsTime(info, original) &&
      hasSameMode(info, original.info) &&
      info.uid === original.info.uid &&
      info.gid === original.info.gid
    );
  }

  private keepsTime(info: Item['info'], original: Original): boolean {
    return this.packer.settings.mtimeMs === undefined && hasSameTime(info, original.info);
  }

  private attributesOf({ info }: Item, stored: Stored | undefined): Omit<HeaderFields, 'flag' | 'path' | 'size'> {
    const { uid, gid } = info;
    const mtime = Math.floor((this.packer.settings.mtimeMs ?? info.mtimeMs) / 1000);
    const common = { uid, gid, mode: info.mode & PERMISSION_BITS, mtime };
    if (!stored) return common;
    const { original, content } = stored;
    const { header, extensions } = content;
    const keepsTime = this.keepsTime(info, original);
    const isDevice = DEVICE_FLAGS.includes(content.flag);
    return {
      ...common,
      mtime: keepsTime ? content.mtimeMs / 1000 : mtime,
      // Tools go by an owner's name before its number.
      uname: uid === content.uid ? decodeName(extensions.ownerName(header, 'uname')) : undefined,
      gname: gid === content.gid ? decodeName(extensions.ownerName(header, 'gname')) : undefined,
      device: isDevice ? [readNumber(header, FIELD.devmajor), readNumber(header, FIELD.devminor)] : undefined,
      records: extensions.otherRecords().filter(([key]) => keepsTime || !OTHER_TIMES.test(key)),
    };
  }

  private *targetOf(item: Item, stored: Stored | undefined): Task<string> {
    const target = yield* this.packer.target(item);
    if (stored?.content.target !== target) return target;
    return decodeName(stored.content.extensions.rawTarget(stored.content.header));
  }
}

/** The stored spelling of the item's path, unless it has been moved. */
function keptPathOf({ name }: Item, { original, own }: Stored): string | undefined {
  if (original.path !== `/${name}` || !isHarmless(own.path)) return undefined;
  return decodeName(own.extensions.rawPath(own.header));
}
