// Every allowance that the comparison with node:fs makes, each with its reason.
import fs from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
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

const isReadable = (fd) => holds(() => fs.readSync(fd, Buffer.alloc(1), 0, 1, 0) >= 0);

export const isNewerThan20 = Number.parseInt(process.versions.node, 10) > 20;

/**
 * The native cpSync has faults that differ from release to release, and can abort the process. They come with links,
 * modes of folders, missing permissions, trees that are merged, and two paths of which one is relative.
 */
function isPlainCopy(from, to) {
  const isPlain = (path) => {
    const stats = fs.lstatSync(path);
    if (!stats.isDirectory()) return stats.isFile() && stats.nlink === 1 && (stats.mode & 0o600) === 0o600;
    return (stats.mode & 0o777) === 0o755 && fs.readdirSync(path).every((name) => isPlain(`${path}/${name}`));
  };
  const isMerge = holds(() => [from, to].every((path) => fs.statSync(path).isDirectory()));
  const isBelowFile = [to, dirname(to)].some((path) => codeOf(() => fs.statSync(path)) === 'ENOTDIR');
  return holds(() => isPlain('.')) && !isMerge && !isBelowFile && isAbsolute(from) === isAbsolute(to);
}

export function isLeftOut(form, method, [first, second, third]) {
  // The kernel holds a working directory open. The adapter goes to it by its path, which may since have been locked.
  if (codeOf(() => fs.statSync(process.cwd())) === 'EACCES') return true;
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

function isCheckedInHandleRead(args, place, value) {
  if (place === 'length' || (args.length === 5 && place === 3))
    return value === undefined || value === null || value === -1;
  return place === 'position' || place === 4 || !(value === 2 ** 32 || (typeof value === 'object' && value !== null));
}

/** Calls with an odd argument for which there is nothing to compare. */
export function isOddCallLeftOut(form, { method, args, place, value }) {
  const isWholeFile = ['readFile', 'writeFile', 'appendFile'].includes(method);
  return (
    // Every flag at once means what the disk makes of it.
    (value === -1 && (place === 'flag' || (method === 'open' && place === 1))) ||
    // access(2) answers for the real user, and a test can change only the effective one.
    (method === 'access' && value === 1.5) ||
    // Node trips over these while it asks whether the path is a descriptor.
    (isWholeFile && place === 0 && (typeof value === 'bigint' || value === -1)) ||
    // Node throws this where nobody can catch it.
    (method === 'opendir' && place === 'bufferSize' && form !== 'sync') ||
    // Node checks less in a handle's read, and can abort the process there.
    (method === 'read' && form === 'promise' && !isCheckedInHandleRead(args, place, value)) ||
    // The adapter finds a callback wherever it stands, so it takes a few calls that Node does not.
    (form === 'callback' && method === 'read' && args.length === 3 && place === 2 && value === undefined) ||
    (form === 'callback' && method === 'write' && args.length === 5 && place === 1 && typeof value === 'string') ||
    // The blocking form has no such signature, so each of these has two bad arguments.
    (method === 'read' && args.length === 2 && place === 0 && form === 'sync')
  );
}

/** Node's native code shows a bad descriptor in its own way. */
export function agreedOutcome({ error, ...outcome }) {
  return { ...outcome, error: error && { ...error, message: error.message.replace(/("fd".*) Received.*/, '$1') } };
}
