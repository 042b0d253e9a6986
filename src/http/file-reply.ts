import { contentType } from 'mime-types';
import { driverOf, type Fs } from '../core/api/fs';
import type { FileInfo } from '../core/file-info';
import { permits, READ } from '../core/posix/permissions';
import { allowsRange, checkPreconditions, validatorsOf } from './conditions';
import { fileBody } from './file-body';
import { type Found, open, release } from './find';
import { type HeaderFields, plainReply, type Question, type Reply } from './messages';
import { lengthOf, type Piece, partialContent, spansFor } from './ranges';
import type { Settings } from './settings';

/** A reply whose body, if it has `pieces`, is still to be read. */
interface Plan extends Reply {
  readonly pieces?: Piece[] | undefined;
}

/** Answers a GET or HEAD for a regular file. If that is open, the reply takes it over. */
export async function fileReply(fs: Fs, found: Found, question: Question, settings: Settings): Promise<Reply> {
  const { path, info, file } = found;
  let plan: Plan;
  try {
    plan = planFor(question, path, info, settings.cacheControl(path));
  } catch (error) {
    await release(file);
    throw error;
  }
  const { status, headers, pieces } = plan;
  if (file && pieces) return { status, headers, body: await fileBody(file, pieces) };
  // Opening can cost a download, so it is left out where there is no body and no doubt that it would succeed.
  if (file || (!pieces && permits(driverOf(fs).user, info, READ))) return release(file).then(() => plan);

  // The name may lead to another file by now, and the headers must describe the one that is sent.
  const opened = await open(fs, path);
  return opened.file ? fileReply(fs, opened, question, settings) : plainReply(404);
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
