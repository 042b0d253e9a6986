// The operations of node:fs, by name.
import type { Operation } from '../call';
import { chmod, chown, fchmod, fchown, ftruncate, futimes, lchown, lutimes, truncate, utimes } from './attributes';
import { copyFile } from './copy-file';
import { cp } from './cp';
import { close, fdatasync, fsync, open } from './descriptors';
import { link, mkdir, readlink, rename, symlink, unlink } from './entries';
import { glob } from './glob';
import { opendir, readdir } from './listing';
import { readFile } from './read-file';
import { realpath } from './realpath';
import { rm, rmdir } from './remove';
import { access, fstat, lstat, stat, statfs } from './status';
import { mkdtemp, mkstemp } from './temp';
import { read, readv, write, writev } from './transfers';
import { appendFile, writeFile } from './write-file';

/** The operations that have all three forms. */
export const BY_PATH = {
  access,
  appendFile,
  chmod,
  chown,
  copyFile,
  cp,
  glob,
  lchown,
  link,
  lstat,
  lutimes,
  mkdir,
  mkdtemp,
  mkstemp,
  open,
  opendir,
  readdir,
  readFile,
  readlink,
  realpath,
  rename,
  rm,
  rmdir,
  stat,
  statfs,
  symlink,
  truncate,
  unlink,
  utimes,
  writeFile,
} satisfies Record<string, Operation>;

/** Those whose callback form looks at its other arguments first. */
export const CHECKS_CALLBACK_LAST: ReadonlySet<string> = new Set(
  'chmod copyFile fchmod fchown ftruncate futimes open read readv truncate write writev'.split(' '),
);

/** The operations whose promise forms are methods of `FileHandle`. */
export const BY_DESCRIPTOR = {
  close,
  fchmod,
  fchown,
  fdatasync,
  fstat,
  fsync,
  ftruncate,
  futimes,
  read,
  readv,
  write,
  writev,
} satisfies Record<string, Operation>;
