// A filesystem in one SQLite file. stratafs resolves paths and applies Linux's rules; these methods only store.
import { posix } from 'node:path';
import { type ChangeListener, defineFs, type FileType, type FileWriter, type Primitives, type SyncFs } from 'stratafs';
import { followChanges, logChange } from './changes';
import { createDraft, dropContent, dropOldDrafts, keepContent, readChunks, writeChunks } from './contents';
import { Database, failure, type Values } from './database';

interface Row {
  path: string;
  type: FileType;
  mode: number;
  mtimeMs: number;
  size: number;
  content: number | null;
  target: string | null;
}

/**
 * The rows below the folder `:dir`, which is `''` for the root. "0" is the character after "/", so this is a range of
 * the index. LIKE would take the % and _ in a name for wildcards, and would ignore case.
 */
const BELOW = `(path > :dir || '/' AND path < :dir || '0')`;

/** Each write makes a content with a new id, which is therefore a version. */
function describe({ type, mode, mtimeMs, size, content }: Row) {
  return { type, mode, mtimeMs, size, version: content ?? undefined };
}

class SqliteBackend implements Primitives<true> {
  readonly name = 'SqliteFs';
  readonly sync = true;

  constructor(private readonly db: Database) {}

  stat(path: string) {
    const row = this.find(path);
    return row && describe(row);
  }

  readDir(dir: string) {
    const rows = this.db.query<Row>('SELECT path, type FROM entries WHERE parent = :dir', { dir });
    return rows.map(({ path, type }) => ({ name: posix.basename(path), type }));
  }

  readDirDeep(path: string) {
    const dir = path === '/' ? '' : path;
    const rows = this.db.query<Row>(`SELECT * FROM entries WHERE ${BELOW}`, { dir });
    return rows.map((row) => ({ ...describe(row), path: row.path.slice(dir.length + 1) }));
  }

  readFile(path: string) {
    return this.readRange(path, 0, Number.MAX_SAFE_INTEGER);
  }

  readRange(path: string, position: number, length: number) {
    // In one snapshot, so that another process cannot replace the file between the two queries.
    return this.db.snapshot(() => {
      const { content } = this.get(path);
      if (content === null) throw failure('EISDIR');
      return readChunks(this.db, content, position, length);
    });
  }

  writeFile(path: string, data: Uint8Array, mode?: number) {
    this.db.transaction(() => {
      const content = createDraft(this.db);
      writeChunks(this.db, content, data, 0);
      this.setContent(path, content, data.length, mode);
    });
  }

  /** Each part has a transaction of its own, so a slow stream never keeps other writers waiting. */
  openWriter(path: string, mode?: number): FileWriter<true> {
    const { db } = this;
    const content = db.transaction(() => createDraft(db));
    return {
      write: (part, position) => db.transaction(() => writeChunks(db, content, part, position)),
      read: (position) => readChunks(db, content, position, 1024 * 1024),
      commit: (size) => db.transaction(() => this.setContent(path, content, size, mode)),
      abort: () => db.transaction(() => dropContent(db, content)),
    };
  }

  mkdir(path: string, mode: number) {
    this.db.transaction(() => this.insert(path, { type: 'directory', mode }));
  }

  symlink(target: string, path: string) {
    const size = Buffer.byteLength(target);
    this.db.transaction(() => this.insert(path, { type: 'symlink', mode: 0o777, size, target }));
  }

  readlink(path: string) {
    const { target } = this.get(path);
    if (target === null) throw failure('EINVAL');
    return target;
  }

  remove(path: string) {
    this.db.transaction(() => {
      this.deleteRow(this.get(path));
      logChange(this.db, 'removed', path);
    });
  }

  rename(from: string, to: string) {
    this.db.transaction(() => {
      const [moved, replaced] = [this.get(from), this.find(to)];
      if (replaced && (replaced.type === 'directory') !== (moved.type === 'directory')) throw failure('EEXIST');
      if (replaced) this.deleteRow(replaced);
      // The length is SQLite's own. JavaScript's counts an emoji twice.
      this.db.query(
        `UPDATE entries SET
           path = :to || substr(path, length(:dir) + 1),
           parent = iif(path = :dir, :parent, :to || substr(parent, length(:dir) + 1))
         WHERE path = :dir OR ${BELOW}`,
        { dir: from, to, parent: this.parentOf(to) },
      );
      logChange(this.db, 'removed', from);
      logChange(this.db, 'added', to);
    });
  }

  chmod(path: string, mode: number) {
    this.db.transaction(() => this.update(path, { mode }));
  }

  chtimes(path: string, _atimeMs: number, mtimeMs: number) {
    this.db.transaction(() => this.update(path, { mtimeMs }));
  }

  /** stratafs drops the changes that lie outside the watched path. */
  watch(_path: string, _recursive: boolean, listener: ChangeListener) {
    return followChanges(this.db, listener);
  }

  close() {
    this.db.close();
  }

  // stratafs has checked each call, but another process may have acted since. So whatever would damage the tree is
  // checked again below, inside the transaction.

  private find(path: string): Row | undefined {
    return this.db.query<Row>('SELECT * FROM entries WHERE path = :path', { path })[0];
  }

  private get(path: string): Row {
    const row = this.find(path);
    if (!row) throw failure('ENOENT');
    return row;
  }

  private parentOf(path: string): string {
    const parent = this.get(posix.dirname(path));
    if (parent.type !== 'directory') throw failure('ENOTDIR');
    return parent.path;
  }

  private insert(path: string, columns: Values): void {
    if (this.find(path)) throw failure('EEXIST');
    const row = { path, parent: this.parentOf(path), mtimeMs: Date.now(), ...columns };
    const names = Object.keys(row);
    this.db.query(`INSERT INTO entries (${names}) VALUES (${names.map((name) => `:${name}`)})`, row);
    logChange(this.db, 'added', path);
  }

  private update(path: string, columns: Values): void {
    const assignments = Object.keys(columns).map((name) => `${name} = :${name}`);
    this.db.query(`UPDATE entries SET ${assignments} WHERE path = :path`, { ...columns, path: this.get(path).path });
    logChange(this.db, 'modified', path);
  }

  private deleteRow({ path, content }: Row): void {
    if (this.db.query('SELECT 1 FROM entries WHERE parent = :path LIMIT 1', { path }).length > 0)
      throw failure('ENOTEMPTY');
    this.db.query('DELETE FROM entries WHERE path = :path', { path });
    dropContent(this.db, content);
  }

  private setContent(path: string, content: number, size: number, mode = 0o644): void {
    const old = this.find(path);
    if (old?.type === 'file') {
      this.update(path, { content, size, mtimeMs: Date.now() });
      dropContent(this.db, old.content);
    } else this.insert(path, { type: 'file', mode, content, size });
    keepContent(this.db, content);
  }
}

/**
 * Opens the filesystem in the SQLite database `file`, which is made if it is missing. `':memory:'` gives one that is
 * not saved. Several processes may have one file open.
 */
export function openSqliteFs(file: string): SyncFs {
  const db = new Database(file);
  db.transaction(() => dropOldDrafts(db));
  return defineFs(new SqliteBackend(db));
}
