import type { Fs } from '../core/api/fs';
import { toBytes } from '../core/bytes';
import type { DirEntry } from '../core/file-info';
import { join } from '../core/paths';
import { checkPreconditions } from './conditions';
import { pageEnd, pageStart, row } from './listing-page';
import { plainReply, type Question, type Reply, streamed } from './messages';

/** How many entries are described at once, and then sent. */
const BATCH = 32;

const HEADERS = {
  'Content-Type': 'text/html; charset=utf-8',
  'Cache-Control': 'no-cache',
  'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'",
  'X-Content-Type-Options': 'nosniff',
};

/** Answers a GET or HEAD with a page that lists `entries` of the folder `path`. */
export async function listingReply(fs: Fs, path: string, entries: DirEntry[], question: Question): Promise<Reply> {
  const verdict = checkPreconditions(question, {});
  if (verdict) return verdict === 304 ? { status: 304, headers: {} } : plainReply(412);
  const body = question.method === 'HEAD' ? undefined : await streamed(pageParts(fs, path, entries));
  return { status: 200, headers: HEADERS, body };
}

async function* pageParts(fs: Fs, path: string, entries: DirEntry[]): AsyncGenerator<Uint8Array, undefined> {
  // An entry that cannot be described, such as a link to nowhere, is still listed.
  const rowOf = async (entry: DirEntry): Promise<string> =>
    row(entry, await fs.stat(join(path, entry.name)).catch(() => undefined));
  const foldersFirst = entries.toSorted((a, b) => Number(b.type === 'directory') - Number(a.type === 'directory'));

  yield toBytes(pageStart(path));
  for (let next = 0; next < foldersFirst.length; next += BATCH) {
    yield toBytes((await Promise.all(foldersFirst.slice(next, next + BATCH).map(rowOf))).join(''));
  }
  yield toBytes(pageEnd(entries.length));
}
