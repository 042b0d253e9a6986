// Every allowance that the comparison with node:fs makes, each with its reason.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { NODE } from '../../../src/node/versions';

function holds(question) {
  try {
    return question();
  } catch {
    return false;
  }
}

function codeOf(act) {
  try {
    act();
  } catch (error) {
    return error.code;
  }
}

function hasLinks(dir) {
  const entries = fs.readdirSync(dir, { withFileTypes: true });
  return entries.some((entry) => entry.isSymbolicLink() || (entry.isDirectory() && hasLinks(`${dir}/${entry.name}`)));
}

const isReadable = (fd) => holds(() => fs.readSync(fd, Buffer.alloc(1), 0, 1, 0) >= 0);

export const isNewerThan20 = Number.parseInt(process.versions.node, 10) > 20;

/**
 * The native cpSync has faults that differ from release to release, and can abort the process. They come with links,
 * modes of folders, missing permissions, and trees that are merged.
 */
function isPlainCopy(from, to) {
  const isPlain = (path) => {
    const stats = fs.lstatSync(path);
    if (!stats.isDirectory()) return stats.isFile() && stats.nlink === 1 && (stats.mode & 0o600) === 0o600;
    return (stats.mode & 0o777) === 0o755 && fs.readdirSync(path).every((name) => isPlain(`${path}/${name}`));
  };
  const isMerge = holds(() => [from, to].every((path) => fs.statSync(path).isDirectory()));
  const isBelowFile = [to, dirname(to)].some((path) => codeOf(() => fs.statSync(path)) === 'ENOTDIR');
  return holds(() => isPlain('.')) && !isMerge && !isBelowFile;
}

export function isLeftOut(form, method, [first, second, third]) {
  switch (method) {
    case 'cp': {
      const look = third.dereference ? fs.statSync : fs.lstatSync;
      // Node looks at both paths at once, so when both are bad either may be blamed.
      if (codeOf(() => look(first)) && (codeOf(() => look(second)) ?? 'ENOENT') !== 'ENOENT') return true;
      return form === 'sync' && NODE.cpSyncIsNative && !isPlainCopy(first, second);
    }
    // Later versions give a copy its source's owner, where they may.
    case 'chown':
    case 'lchown':
    case 'fchown':
      return isNewerThan20 && process.geteuid() === 0 && (second > 0 || third > 0);
    // With nothing to write, only the callback form notices that the file is not open for writing.
    case 'writeFile':
    case 'appendFile':
      return form === 'callback' && second.length === 0 && (typeof first === 'number' || third?.flag !== undefined);
    // Through a dangling link, the blocking form says ENOENT and the others ENOTDIR.
    case 'mkdir':
      return (
        form !== 'sync' &&
        second?.recursive &&
        codeOf(() => fs.statSync(first)) === 'ENOENT' &&
        holds(() => hasLinks('.'))
      );
    // access(2) answers for the real user, and a test can change only the effective one.
    case 'access':
    case 'exists':
      return process.getuid() !== process.geteuid();
    // Node removes the destination when the source is a folder. The adapter leaves it alone.
    case 'copyFile':
      return holds(() => fs.statSync(first).isDirectory());
    // With a callback and a descriptor, Node hides a failed read and gives no bytes.
    case 'readFile':
      return form === 'callback' && typeof first === 'number' && !isReadable(first);
    default:
      return false;
  }
}

/** `outcome` without what the forms and versions of Node disagree on among themselves. */
export function agreed(method, outcome) {
  const { error } = outcome;
  if (!error) return outcome;
  if (method === 'readFile' && error.syscall === 'read') {
    return { error: { ...error, path: undefined, message: error.message.split(" '")[0] } };
  }
  // The native rmSync has no code for a loop of links.
  if (method === 'rm' && ['', 'ELOOP'].includes(error.code)) return { error: 'ELOOP' };
  if (method === 'mkdtemp')
    return { error: { ...error, path: error.path.slice(0, -6), message: error.message.slice(0, -7) } };
  return outcome;
}

/** Node copies a folder's entries in the disk's order, so where such a copy stops, and why, cannot be compared. */
export function failedPartWay(method, [from, to], { error }) {
  const isBelow = (top) => error.path?.startsWith(`${top}/`);
  return method === 'cp' && error !== undefined && (isBelow(from) || isBelow(to));
}
