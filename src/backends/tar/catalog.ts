// The members of a tar. Their numbers are kept here, and the rest is read from their headers again when it is needed.

import type { FileType } from '../../core/file-info';
import { nameLength } from '../../core/name-codec';
import { map, type Task } from '../../core/task';
import { damaged } from '../archive/errors';
import type { Catalog } from '../archive/member';
import type { Settings } from '../archive/options';
import type { Source } from '../archive/source';
import { Table } from '../archive/table';
import { ArchiveTree, checkEntryCount } from '../archive/tree';
import { countAhead } from './count-ahead';
import type { Globals } from './extensions';
import { FLAG } from './format';
import { TarMember } from './member';
import { type Headers, Scanner } from './scanner';

/** GLOBALS is an index into `globals`. POSITION is the data's, or -1 if the member is sparse. */
const [START, GLOBALS, FLAG_CODE, POSITION, SIZE, MODE, UID, GID, MTIME] = [0, 1, 2, 3, 4, 5, 6, 7, 8];

/** A tar states no count. Once it has shown this many members, the rest are counted before they are indexed. */
const COUNT_AHEAD_FROM = 50_000;

export class TarCatalog implements Catalog {
  readonly format = 'tar';
  readonly tree: ArchiveTree;
  /** Whether the archive ended with a block of zeros. */
  hasEndMark = false;
  private readonly members = new Table(Float64Array, 9);
  private readonly globals: Globals[] = [];

  constructor(
    readonly source: Source,
    private readonly settings: Settings,
  ) {
    this.tree = new ArchiveTree(this, settings);
  }

  get count(): number {
    return this.members.rows;
  }

  *index(): Task<void> {
    const { tree } = this;
    const scanner = new Scanner(this.source, this.settings.decoder);
    for (let headers = yield* scanner.next(); headers; headers = yield* scanner.next()) {
      const { flag, path, target, type, placement } = headers;
      const place = this.add(headers);
      if (this.count === COUNT_AHEAD_FROM) yield* this.checkCount(headers);
      const linked = flag === FLAG.hardLink ? tree.find(target) : undefined;
      if (linked === undefined || tree.typeOf(linked) === 'directory')
        tree.add(path, place, type, placement.size === 0);
      else tree.add(path, place, tree.typeOf(linked), false, tree.inodeOf(linked));
    }
    this.hasEndMark = scanner.sawEndMark;
  }

  member(place: number, type: FileType): TarMember {
    const { members } = this;
    const description = {
      type,
      size: members.get(place, SIZE),
      mode: members.get(place, MODE),
      uid: members.get(place, UID),
      gid: members.get(place, GID),
      mtimeMs: members.get(place, MTIME),
    };
    const flag = String.fromCharCode(members.get(place, FLAG_CODE));
    const position = members.get(place, POSITION);
    return new TarMember(this.source, description, flag, position < 0 ? undefined : position, () =>
      this.headers(place),
    );
  }

  headers(place: number): Task<Headers> {
    const globals = this.globals[this.members.get(place, GLOBALS)];
    const scanner = new Scanner(this.source, this.settings.decoder, this.members.get(place, START), globals);
    return map(scanner.next(), (headers) => {
      if (!headers) throw damaged('it has changed since it was opened');
      return headers;
    });
  }

  /** Refuses the archive if too many members follow `last`. */
  private *checkCount(last: Headers): Task<void> {
    const { source, settings, count } = this;
    const room = settings.maxEntries - count;
    // A remote source would be fetched twice.
    if (source.isRemote || room === Number.POSITIVE_INFINITY || last.extensions.globals.values.size > 0) return;
    checkEntryCount(count + (yield* countAhead(source, last.end, room)), settings);
  }

  private add({ start, extensions, flag, type, target, mode, uid, gid, mtimeMs, placement }: Headers): number {
    const { members, globals } = this;
    if (globals.at(-1) !== extensions.globals) globals.push(extensions.globals);
    const place = members.add();
    members.set(place, START, start);
    members.set(place, GLOBALS, globals.length - 1);
    members.set(place, FLAG_CODE, flag.charCodeAt(0));
    members.set(place, POSITION, placement.extents ? -1 : placement.position);
    members.set(place, SIZE, type === 'symlink' ? nameLength(target) : type === 'file' ? placement.size : 0);
    members.set(place, MODE, mode);
    members.set(place, UID, uid);
    members.set(place, GID, gid);
    members.set(place, MTIME, mtimeMs);
    return place;
  }
}
