import realFs from 'node:fs';
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { onBothSides } from './both-sides';
import { agreedOutcome, isOddCallLeftOut } from './differences';
import { oddCalls, outcomesOf } from './odd-arguments';
import { describeError, FORMS, invoke } from './side';

const FILE = Symbol('a file');
const NEW = Symbol('a free name');
const FD = Symbol('an open file');
const four = Buffer.alloc(4);

const BAD_PATHS = [undefined, null, true, {}, [], `\0`, Buffer.from('\0'), new URL('data:,x'), new URL('file:///%2F')];
const ONE_PATH = [
  'access',
  'stat',
  'lstat',
  'statfs',
  'readdir',
  'opendir',
  'readFile',
  'mkdir',
  'rmdir',
  'unlink',
  'rm',
  'mkdtemp',
];

const CALLS = [
  ...ONE_PATH.flatMap((method) => BAD_PATHS.map((path) => [method, path])),
  ...['rename', 'link', 'symlink', 'copyFile', 'cp'].flatMap((method) => [
    [method, 1, NEW],
    [method, FILE, 1],
  ]),
  ...['x', 1.5, -1, 2 ** 31, null].flatMap((fd) => [
    ['fstat', fd],
    ['close', fd],
    ['fsync', fd],
    ['read', fd, four, 0, 1, 0],
    ['write', fd, 'x'],
  ]),
  ...['z', '', true, {}, 1.5].map((flags) => ['open', NEW, flags]),
  ...['9', 'rw', -1, 1.5, 2 ** 32, 2 ** 40, true, {}].flatMap((mode) => [
    ['open', NEW, 'w', mode],
    ['chmod', FILE, mode],
    ['fchmod', FD, mode],
    ['mkdir', NEW, { mode }],
  ]),
  ['chmod', FILE, undefined],
  ...['r', 8, -1, Number.NaN].flatMap((mode) => [
    ['access', FILE, mode],
    ['copyFile', FILE, NEW, mode],
  ]),
  ...['1', -2, 1.5, 2 ** 32, undefined].flatMap((id) => [
    ['chown', FILE, id, 0],
    ['lchown', FILE, 0, id],
    ['fchown', FD, id, 0],
  ]),
  ...['soon', Number.NaN, Number.POSITIVE_INFINITY, null, {}].flatMap((time) => [
    ['utimes', FILE, time, 1],
    ['futimes', FD, 1, time],
  ]),
  ...['1', 1.5, null].flatMap((length) => [
    ['truncate', FILE, length],
    ['ftruncate', FD, length],
  ]),
  ...[undefined, null, 5, {}, true].map((data) => ['writeFile', NEW, data]),
  ...['utf9', { encoding: 'utf9' }, 5, true, { signal: 'stop' }, { signal: {} }].flatMap((options) => [
    ['readFile', FILE, options],
    ['writeFile', NEW, 'x', options],
    ['readlink', FILE, options],
  ]),
  ['writeFile', NEW, 'x', { flush: 'yes' }],
  ['appendFile', NEW, 'x', { flag: 'q' }],
  ['mkdir', NEW, { recursive: 'yes' }],
  ['opendir', NEW, 'utf9'],
  ...[null, 'force', { force: 1 }, { recursive: 1 }, { maxRetries: -1 }, { retryDelay: 'x' }].map((options) => [
    'rm',
    NEW,
    options,
  ]),
  ...[null, { force: 1 }, { filter: 1 }, { mode: 8 }, { dereference: true, verbatimSymlinks: true }].map((options) => [
    'cp',
    FILE,
    NEW,
    options,
  ]),
  ['read', FD, four, -1, 1, 0],
  ['read', FD, four, 1.5, 1, 0],
  ['read', FD, four, 0, 5, 0],
  ['read', FD, four, 0, -1, 0],
  ['read', FD, four, { offset: 2, length: 3 }],
  ['read', FD, Buffer.alloc(0), 0, 1, 0],
  ['write', FD, 5],
  ['write', FD, four, 5, 1],
  ['write', FD, four, 1, 4],
  ['write', FD, four, 0, -1],
  ['write', FD, 'abc', 0, 'hex'],
  ['readv', FD, four],
  ['writev', FD, ['text']],
].map(([method, ...args]) => ({ method, args }));

/** A FileHandle takes these otherwise than the functions on a descriptor do. */
const NOT_FOR_HANDLES = [
  ['read', FD, 'text', 0, 1, 0],
  ['read', FD, four, 0, 1, -2],
  ['read', FD, four, 0, 1, 0.5],
].map(([method, ...args]) => ({ method, args }));

async function outcomes(fs, form, root) {
  fs.mkdirSync(root, { recursive: true });
  fs.writeFileSync(`${root}/file`, 'content');
  const file = await (form === 'promise' ? fs.promises.open : fs.openSync)(`${root}/file`, 'r+');
  const values = { [FILE]: `${root}/file`, [NEW]: `${root}/new`, [FD]: file };
  const all = [];
  for (const { method, args } of form === 'promise' ? CALLS : [...CALLS, ...NOT_FOR_HANDLES]) {
    if (form === 'promise' && !(method in fs.promises) && args[0] !== FD) continue;
    const outcome = { method, args, when: 'at once' };
    try {
      const result = invoke(
        fs,
        form,
        method,
        args.map((each) => (typeof each === 'symbol' ? values[each] : each)),
      );
      outcome.when = 'later';
      await result;
    } catch (error) {
      outcome.error = describeError(error);
    }
    all.push(outcome);
  }
  await invoke(fs, form, 'close', [file]);
  return all;
}

test.each(FORMS)(
  'an odd value for any argument or option does in the %s form what it does to node:fs',
  async (form) => {
    const calls = oddCalls(form, isOddCallLeftOut);
    const { expected, actual } = await asOrdinaryUser(() =>
      onBothSides(tempFolder(), (fs) => outcomesOf(fs, form, calls)),
    );
    const refused = expected.filter(({ error }) => error).length;
    expect(Math.min(refused, calls.length - refused)).toBeGreaterThan(300);
    for (const [index, call] of calls.entries()) {
      expect.soft({ call, ...agreedOutcome(actual[index]) }).toEqual({ call, ...agreedOutcome(expected[index]) });
    }
  },
);

describe('a bad argument', () => {
  test.each(FORMS)('is refused in the %s form as node:fs refuses it', async (form) => {
    const root = tempFolder();
    const memory = toNodeFs(new MemMapFs());
    const [expected, actual] = [await outcomes(realFs, form, root), await outcomes(memory, form, root)];
    expect(expected.filter(({ error }) => !error)).toEqual([]);
    for (const [index, outcome] of actual.entries()) expect.soft(outcome).toEqual(expected[index]);
    expect(memory.readdirSync(root)).toEqual(['file']);
  });

  test('in place of the callback is thrown at once', () => {
    const fs = toNodeFs(new MemMapFs());
    for (const call of [() => fs.mkdir('/d'), () => fs.writeFile('/f', 'x', 'utf8'), () => fs.exists('/')]) {
      expect(call).toThrow(
        expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE', message: expect.stringContaining('"cb"') }),
      );
    }
    expect(fs.readdirSync('/')).toEqual([]);
  });

  test('that is no filesystem is refused', () => {
    expect(() => toNodeFs(realFs)).toThrow(/stratafs filesystem/);
  });
});
