// A log of the latest changes, through which a watch hears of what any process does.
import type { ChangeKind, ChangeListener } from 'stratafs';
import { type Database, failure } from './database';

const KEPT_CHANGES = 10_000;
const POLL_MS = 50;

/** Call it in the transaction that makes the change. */
export function logChange(db: Database, kind: ChangeKind, path: string): void {
  db.query('INSERT INTO changes (kind, path) VALUES (:kind, :path)', { kind, path });
  db.query(`DELETE FROM changes WHERE id <= last_insert_rowid() - ${KEPT_CHANGES}`);
}

/** Reports every change from now on, and returns a function that stops. */
export function followChanges(db: Database, listener: ChangeListener): () => void {
  let last = db.query<{ id: number }>('SELECT id FROM changes ORDER BY id DESC LIMIT 1')[0]?.id ?? 0;
  const timer = setInterval(() => {
    try {
      const sql = 'SELECT id, kind, path FROM changes WHERE id > :last ORDER BY id';
      for (const { id, kind, path } of db.query<{ id: number; kind: ChangeKind; path: string }>(sql, { last })) {
        if (id !== ++last) throw failure('EOVERFLOW');
        listener.change(kind, path);
      }
    } catch (error) {
      listener.fail(error);
    }
  }, POLL_MS);
  return () => clearInterval(timer);
}
