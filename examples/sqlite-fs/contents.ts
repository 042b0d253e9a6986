// The bytes of files, in chunks. A content never changes once a file has it: each write makes a new one.
import type { Database } from './database';

/** It divides the 1 MiB of a writer's part, so every part starts a chunk. */
const CHUNK_SIZE = 64 * 1024;
const MAX_DRAFT_AGE_MS = 24 * 60 * 60 * 1000;

/** Makes an empty content that no file has yet, and returns its id. */
export function createDraft(db: Database): number {
  const sql = 'INSERT INTO contents (draftSince) VALUES (:now) RETURNING id';
  return (db.query(sql, { now: Date.now() })[0] as { id: number }).id;
}

export function writeChunks(db: Database, content: number, data: Uint8Array, start: number): void {
  for (let offset = 0; offset < data.length; offset += CHUNK_SIZE) {
    const chunk = { content, position: start + offset, bytes: data.subarray(offset, offset + CHUNK_SIZE) };
    db.query('REPLACE INTO chunks VALUES (:content, :position, :bytes)', chunk);
  }
}

/** Reads only the chunks that hold the range, in one statement. */
export function readChunks(db: Database, content: number, start: number, length: number): Uint8Array {
  const skipped = start % CHUNK_SIZE;
  const chunks = db.query<{ bytes: ArrayBuffer }>(
    'SELECT bytes FROM chunks WHERE content = :content AND position >= :first AND position < :end ORDER BY position',
    { content, first: start - skipped, end: start + length },
  );
  return Buffer.concat(chunks.map(({ bytes }) => new Uint8Array(bytes))).subarray(skipped, skipped + length);
}

/** Ends the time in which a content counts as a draft. */
export function keepContent(db: Database, id: number): void {
  db.query('UPDATE contents SET draftSince = NULL WHERE id = :id', { id });
}

export function dropContent(db: Database, id: number | null): void {
  db.query('DELETE FROM contents WHERE id = :id', { id });
}

/** Frees what killed processes have left. A young draft may belong to one that is still writing. */
export function dropOldDrafts(db: Database): void {
  db.query('DELETE FROM contents WHERE draftSince < :limit', { limit: Date.now() - MAX_DRAFT_AGE_MS });
}
