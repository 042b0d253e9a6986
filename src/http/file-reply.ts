import { contentType } from 'mime-types';
import { driverOf, type Fs } from '../core/api/fs';
import type { FileInfo } from '../core/file-info';
import { permits, READ } from '../core/posix/permissions';
import { allowsRange, checkPreconditions, validatorsOf } from './conditions';
import { fileBody, release } from './file-body';
import { type HeaderFields, plainReply, type Question, type Reply } from './messages';
import { lengthOf, type Piece, partialContent, spansFor } from './ranges';

/** A reply whose body, if it has `pieces`, is still to be read. */
interface Plan extends Reply {
  readonly pieces?: Piece[] | undefined;
}

/** Answers a GET or HEAD for the regular file at `path`, of which `seen` is a recent description. */
export async function fileReply(
  fs: Fs,
  path: string,
  seen: FileInfo,
  question: Question,
  cacheControl: string,
): Promise<Reply> {
  let plan = planFor(question, path, seen, cacheControl);
  // Opening can cost a download, so it is left out where there is no body and no doubt that it would succeed.
  if (!plan.pieces && permits(driverOf(fs).user, seen, READ)) return plan;

  const file = await fs.open(path);
  try {
    // The name may lead to another file by now, and the headers must describe the one that is sent.
    const opened = await file.stat();
    if (!isUnchanged(seen, opened)) plan = planFor(question, path, opened, cacheControl);
  } catch (error) {
    await release(file);
    throw error;
  }
  if (plan.pieces) return { status: plan.status, headers: plan.headers, body: await fileBody(file, plan.pieces) };
  await release(file);
  return plan;
}

function isUnchanged(a: FileInfo, b: FileInfo): boolean {
  return a.size === b.size && a.mtimeMs === b.mtimeMs && a.ctimeMs === b.ctimeMs && a.version === b.version;
}

function mediaTypeOf(path: string): string {
  const extension = /[^/](\.[^./]+)$/.exec(path)?.[1];
  return (extension && contentType(extension)) || 'application/octet-stream';
}

function planFor(question: Question, path: string, info: FileInfo, cacheControl: string): Plan {
  const validators = validatorsOf(info);
  const headers: HeaderFields = { ETag: validators.etag, 'Cache-Control': cacheControl };
  const verdict = checkPreconditions(question, validators);
  if (verdict) return verdict === 304 ? { status: 304, headers } : plainReply(412);

  const { size } = info;
  const type = mediaTypeOf(path);
  if (validators.modifiedMs !== undefined) headers['Last-Modified'] = new Date(validators.modifiedMs).toUTCString();
  headers['Content-Type'] = type;
  headers['Content-Length'] = String(size);
  headers['Accept-Ranges'] = 'bytes';
  headers['X-Content-Type-Options'] = 'nosniff';
  if (question.method === 'HEAD') return { status: 200, headers };

  const spans = spansFor(question.header('range'), size);
  if (!spans || !allowsRange(question, validators))
    return { status: 200, headers, pieces: [{ start: 0, end: size - 1 }] };
  if (spans.length === 0) return plainReply(416, { 'Content-Range': `bytes */${size}` });

  const { fields, pieces } = partialContent(spans, size, type);
  const length = pieces.reduce((sum, piece) => sum + lengthOf(piece), 0);
  return { status: 206, headers: { ...headers, ...fields, 'Content-Length': String(length) }, pieces };
}
