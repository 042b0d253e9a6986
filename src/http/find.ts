import type { File, SyncFile } from '../core/api/file';
import type { Fs } from '../core/api/fs';
import { hasCode, isMissing } from '../core/driver-error';
import type { FileInfo } from '../core/file-info';
import { O_NONBLOCK, O_RDONLY } from '../core/flags';
import type { Question } from './messages';

/** What is at `path`. `file` is there only for a regular file, and whoever gets it must release it. */
export interface Found {
  readonly path: string;
  readonly info: FileInfo;
  readonly file?: File | undefined;
}

export function leadsNowhere(error: unknown): boolean {
  return isMissing(error) || hasCode(error, 'ENAMETOOLONG', 'ELOOP', 'EILSEQ');
}

/**
 * Looks `path` up. Where the content will be wanted, opening at once saves a second walk along the path.
 * That is for local filesystems only: a remote one cannot be told not to wait on a pipe.
 */
export async function find(fs: Fs, path: string, question: Question): Promise<Found> {
  const mayBeFresh = question.header('if-none-match') ?? question.header('if-modified-since');
  if (question.method === 'GET' && !mayBeFresh && fs.capabilities.sync) {
    try {
      return await open(fs, path);
    } catch (error) {
      // Sockets, and folders that may be searched but not read, cannot be opened.
      if (!hasCode(error, 'EACCES', 'EPERM', 'EISDIR', 'ENXIO', 'ENOTSUP')) throw error;
    }
  }
  return { path, info: await fs.stat(path) };
}

/** Describing or closing an open local file waits for no disk, and costs less than a trip through the thread pool. */
function canBlock(file: File): file is SyncFile {
  return file.canBlock;
}

export async function open(fs: Fs, path: string): Promise<Found> {
  const file = await fs.open(path, O_RDONLY | O_NONBLOCK);
  let info: FileInfo | undefined;
  try {
    info = canBlock(file) ? file.statSync() : await file.stat();
    return { path, info, file: info.isFile() ? file : undefined };
  } finally {
    if (!info?.isFile()) await release(file);
  }
}

/** A file that was only read loses nothing if closing it fails. */
export async function release(file: File | undefined): Promise<void> {
  try {
    if (file && canBlock(file)) file.closeSync();
    else await file?.close();
  } catch {}
}
