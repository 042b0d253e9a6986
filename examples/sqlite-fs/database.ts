// The tables, and the only code that knows which SQLite library is used.
import { resolve } from 'node:path';
import Sqlite from 'libsql';

/** "SFS1", in the file's header. Another layout of the tables takes another number. */
const APPLICATION_ID = 0x53465331;

const SCHEMA = `
  CREATE TABLE contents (id INTEGER PRIMARY KEY AUTOINCREMENT, draftSince REAL);
  CREATE INDEX drafts ON contents (draftSince) WHERE draftSince IS NOT NULL;
  CREATE TABLE chunks (
    content INTEGER NOT NULL REFERENCES contents ON DELETE CASCADE,
    position INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (content, position)
  );
  CREATE TABLE entries (
    path TEXT PRIMARY KEY,
    parent TEXT REFERENCES entries,
    type TEXT NOT NULL,
    mode INTEGER NOT NULL,
    mtimeMs REAL NOT NULL,
    size INTEGER NOT NULL DEFAULT 0,
    content INTEGER UNIQUE REFERENCES contents,
    target TEXT
  ) WITHOUT ROWID;
  CREATE INDEX children ON entries (parent);
  CREATE TABLE changes (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, path TEXT NOT NULL);
  INSERT INTO entries (path, type, mode, mtimeMs) VALUES ('/', 'directory', ${0o755}, unixepoch() * 1000);
  PRAGMA application_id = ${APPLICATION_ID};
`;

const CODES: Record<string, string> = { SQLITE_BUSY: 'EBUSY', SQLITE_FULL: 'ENOSPC', SQLITE_READONLY: 'EROFS' };

export type Values = Record<string, string | number | Uint8Array | null>;

/** An error that stratafs passes on under its `code`. */
export function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export class Database {
  private readonly connection: Sqlite.Database;
  private readonly statements = new Map<string, Sqlite.Statement<[Values]>>();
  private isOpen = true;

  constructor(file: string) {
    // Made absolute, because the library would take a URL for a server to connect to.
    this.connection = new Sqlite(file === ':memory:' ? file : resolve(file));
    try {
      this.connection.exec('PRAGMA busy_timeout = 5000; PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL');
      this.transaction(() => this.createOrCheckTables());
      this.connection.exec('PRAGMA journal_mode = WAL');
    } catch (error) {
      this.connection.close();
      throw error;
    }
  }

  /** Runs one statement, and returns its rows. */
  query<Row>(sql: string, values: Values = {}): Row[] {
    if (!this.isOpen) throw failure('EBADF');
    // SQLite would store each byte that is not UTF-8 as U+FFFD, and so take two such names for one.
    if (Object.values(values).some((value) => typeof value === 'string' && /\p{Surrogate}/u.test(value)))
      throw failure('EINVAL');
    return translated(() => {
      const statement = this.statements.get(sql) ?? this.connection.prepare<Values>(sql);
      this.statements.set(sql, statement);
      return statement.all(values) as Row[];
    });
  }

  /** Runs `work` so that all of its changes are kept, or none. Other writers wait meanwhile. */
  transaction<T>(work: () => T): T {
    return this.within('BEGIN IMMEDIATE', work);
  }

  /** Runs `work`, which only reads, on one state of the database. Nobody waits for it. */
  snapshot<T>(work: () => T): T {
    return this.within('BEGIN', work);
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.statements.clear();
    // The library lets go of the file only once its statements have been collected, so the log is emptied now.
    this.connection.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    this.connection.close();
  }

  private within<T>(begin: string, work: () => T): T {
    if (!this.isOpen) throw failure('EBADF');
    return translated(() => {
      this.connection.exec(begin);
      try {
        const result = work();
        this.connection.exec('COMMIT');
        return result;
      } finally {
        if (this.connection.inTransaction) this.connection.exec('ROLLBACK');
      }
    });
  }

  private createOrCheckTables(): void {
    if (this.query('SELECT 1 FROM sqlite_schema').length === 0) this.connection.exec(SCHEMA);
    const [header] = this.query<{ application_id: number }>('PRAGMA application_id');
    if (header?.application_id !== APPLICATION_ID) throw new Error('the database belongs to another program');
  }
}

/** Gives SQLite's errors the codes of a filesystem. Any other error reaches the caller as the cause of an EIO. */
function translated<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const code =
      CODES[
        String((error as { code?: unknown }).code)
          .split('_', 2)
          .join('_')
      ];
    throw code ? failure(code) : error;
  }
}
