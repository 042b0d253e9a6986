// Calls in which one argument, or one option, is replaced by an odd value. Some are refused, and some are not.

import { attempt } from './both-sides';
import { invoke } from './side';

const FD = Symbol('an open file');
const ROOM = Symbol('a buffer');

/** No small integer is among them, since in the place of a path it would be one of the process's own descriptors. */
const VALUES = [undefined, null, true, false, '', 'x', '7', -1, 1.5, Number.NaN, 2 ** 32, 2 ** 53, 3n, -2n, {}, []];

const CALLS = [
  ['access', 'f', 0],
  ['appendFile', 'f', 'x', { encoding: 'utf8', flag: 'a', mode: 0o666, flush: false }],
  ['chmod', 'f', 0o644],
  ['chown', 'f', -1, -1],
  ['copyFile', 'f', 'new', 0],
  ['cp', 'f', 'new', { force: true, mode: 0, recursive: false, filter: undefined }],
  ['link', 'f', 'new'],
  ['lstat', 'f', { bigint: false }],
  ['mkdir', 'new', { recursive: false, mode: 0o777 }],
  ['open', 'new', 'w', 0o666],
  ['opendir', 'd', { bufferSize: 4, encoding: 'utf8' }],
  ['readdir', 'd', { recursive: false, withFileTypes: false, encoding: 'utf8' }],
  ['readFile', 'f', { encoding: 'hex', flag: 'r', signal: undefined, buffer: undefined }],
  ['readlink', 'f', { encoding: 'utf8' }],
  ['realpath', 'f', { encoding: 'utf8' }],
  ['rename', 'f', 'new'],
  ['rm', 'f', { force: false, recursive: false, maxRetries: 0, retryDelay: 0 }],
  ['rmdir', 'd', { recursive: undefined, maxRetries: 0 }],
  ['stat', 'f', { bigint: false, signal: undefined }],
  ['statfs', 'f', { bigint: false }],
  ['symlink', 'f', 'new', 'file'],
  ['truncate', 'f', 1],
  ['unlink', 'f'],
  ['utimes', 'f', 1, 1],
  ['writeFile', 'f', 'x', { encoding: 'latin1', flag: 'w', mode: 0o666, flush: false }],
  ['fchmod', FD, 0o644],
  ['fchown', FD, -1, -1],
  ['fstat', FD, { bigint: false }],
  ['fsync', FD],
  ['ftruncate', FD, 1],
  ['futimes', FD, 1, 1],
  ['read', FD, ROOM, 1, 2, 3],
  ['read', FD, ROOM, { offset: 1, length: 2, position: 3 }],
  ['read', FD, { offset: 1, length: 2, position: 3 }],
  ['readv', FD, [ROOM], 3],
  ['write', FD, ROOM, 1, 2, 3],
  ['write', FD, ROOM, { offset: 1, length: 2, position: 3 }],
  ['write', FD, 'abc', 3, 'utf8'],
  ['writev', FD, [ROOM], 3],
];

const isOptions = (value) => value?.constructor === Object;

function* variantsOf([method, ...args]) {
  for (const [index, argument] of args.entries()) {
    for (const value of VALUES) {
      yield { method, args: args.with(index, value), place: index, value };
      for (const key of isOptions(argument) ? Object.keys(argument) : []) {
        yield { method, args: args.with(index, { ...argument, [key]: value }), place: key, value };
      }
    }
  }
}

/** The calls to make in `form`, less those for which `isLeftOut` holds. */
export function oddCalls(form, isLeftOut) {
  // In the promise form the open file is a handle, which is no argument.
  return CALLS.flatMap((call) =>
    [...variantsOf(call)].filter(({ place }) => !(form === 'promise' && call[1] === FD && place === 0)),
  ).filter((call) => !isLeftOut(form, call));
}

/** What each call gives and leaves, starting from the same files. */
export async function outcomesOf(fs, form, calls) {
  const outcomes = [];
  for (const { method, args } of calls) {
    for (const entry of fs.readdirSync('.', { withFileTypes: true })) {
      if (entry.name !== 'd') (entry.isDirectory() ? fs.rmdirSync : fs.unlinkSync)(entry.name);
    }
    fs.writeFileSync('f', 'content');
    fs.mkdirSync('d/e', { recursive: true });
    const file = args.includes(FD) ? await (form === 'promise' ? fs.promises.open : fs.openSync)('f', 'r+') : undefined;
    const room = Buffer.from('....');
    const fill = (value) =>
      Array.isArray(value) ? value.map(fill) : value === FD ? file : value === ROOM ? room : value;
    const outcome = await attempt(() => {
      const result = invoke(fs, form, method, fill(args));
      return Promise.resolve(result).then((value) => release(fs, method, form === 'callback' ? value[0] : value));
    });
    if (file !== undefined) await invoke(fs, form, 'close', [file]);
    const size = fs.statSync('f', { throwIfNoEntry: false })?.size;
    outcomes.push({ ...outcome, room: String(room), size, names: fs.readdirSync('.') });
  }
  return outcomes;
}

/** Closes what a call opened, and gives what can be compared of its result. */
async function release(fs, method, value) {
  if (method === 'open') return typeof value === 'number' ? fs.closeSync(value) : value.close();
  if (method === 'opendir') return value.close();
  return value?.bytesRead ?? value?.bytesWritten ?? value;
}
