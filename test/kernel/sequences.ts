// Random call sequences. Few names are used, so that calls keep meeting what earlier ones made.
import { constants } from 'node:fs';
import fc from 'fast-check';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_DIRECTORY, O_NOFOLLOW } = constants;

const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));

const name = fc.constantFrom('a', 'b', 'c');
const step = weighted(
  [40, name],
  [2, fc.constant('.')],
  [3, fc.constant('..')],
  [2, fc.constant('')],
  [1, fc.constantFrom('n'.repeat(255), 'n'.repeat(256), '__proto__')],
);
const steps = weighted(
  [5, fc.tuple(step)],
  [4, fc.tuple(step, step)],
  [2, fc.array(step, { minLength: 3, maxLength: 4 })],
);

function spelled(absolute, relative) {
  const start = weighted([absolute, fc.constant('/')], [relative, fc.constant('')]);
  const end = weighted([12, fc.constant('')], [1, fc.constant('/')]);
  return fc
    .tuple(start, steps, end)
    .map(([before, names, after]) => before + names.join('/') + after)
    .filter((path) => /[^/]/.test(path));
}

const path = spelled(9, 1);
const target = spelled(1, 2);
/** The bare root is only looked at: the real side's root is an ordinary folder, which could be moved or removed. */
const pathOrRoot = weighted([15, path], [1, fc.constant('/')]);

const text = fc.constantFrom('', 'x', 'hello', 'héllo wörld', 'z'.repeat(40));
const offset = weighted([12, fc.nat(12)], [1, fc.constantFrom(65_535, 70_000)]);
const mode = weighted(
  [3, fc.constantFrom(0o755, 0o644, 0o700, 0o777)],
  [3, fc.constantFrom(0o555, 0o444, 0o311, 0o200, 0o666, 0)],
  [1, fc.nat(0o7777)],
);
const seconds = fc.integer({ min: 1, max: 1000 });
const slot = weighted([3, fc.constant(0)], [1, fc.constant(1)]);
const id = fc.constantFrom(-1, 'mine', 4321);

const flags = weighted(
  [3, fc.constantFrom('r', 'r+', 'w', 'w+', 'a', 'a+')],
  [1, fc.constantFrom('rs', 'rs+', 'wx', 'wx+', 'ax', 'ax+', 'as', 'as+')],
  [
    3,
    fc
      .tuple(
        fc.constantFrom(O_RDONLY, O_WRONLY, O_RDWR),
        fc.subarray([O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_DIRECTORY, O_NOFOLLOW], { maxLength: 3 }),
      )
      .map(([access, others]) => others.reduce((all, flag) => all | flag, access)),
  ],
);

const call = (method, ...args) => fc.tuple(fc.constant(method), ...args);

const anyCall = weighted(
  [8, call('writeFile', path, text)],
  [3, call('appendFile', path, text)],
  [4, call('readFile', pathOrRoot)],
  [7, call('mkdir', path, weighted([4, fc.constant(0o777)], [1, mode]))],
  [3, call('mkdirAll', path)],
  [4, call('remove', path)],
  [3, call('removeAll', path)],
  [9, call('rename', path, path)],
  [5, call('symlink', target, path)],
  [3, call('link', path, path)],
  [2, call('readlink', pathOrRoot)],
  [2, call('realpath', pathOrRoot)],
  [3, call('stat', pathOrRoot)],
  [3, call('lstat', pathOrRoot)],
  [1, call('exists', pathOrRoot)],
  [3, call('readDir', pathOrRoot)],
  [4, call('chmod', pathOrRoot, mode)],
  [1, call('chown', pathOrRoot, id, id)],
  [2, call('chtimes', pathOrRoot, seconds)],
  [2, call('truncate', path, offset)],
  [10, call('open', path, flags, weighted([4, fc.constant(0o666)], [1, mode]), slot)],
  [3, call('file.read', slot, fc.integer({ min: 1, max: 20 }))],
  [3, call('file.readAt', slot, fc.integer({ min: 1, max: 20 }), offset)],
  [4, call('file.write', slot, text)],
  [2, call('file.writeAt', slot, text, offset)],
  [1, call('file.truncate', slot, offset)],
  [3, call('file.stat', slot)],
  [1, call('file.tell', slot)],
  [1, call('file.close', slot)],
);

const plainPath = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => `/${names.join('/')}`);

/** What is there before the calls: the base, for an overlay. It stays readable, as a base has to. */
const fixtureEntry = weighted(
  [4, fc.record({ path: plainPath, text, mode: fc.constantFrom(0o644, 0o644, 0o755, 0o444, 0o600) })],
  [3, fc.record({ path: plainPath, mode: fc.constantFrom(0o755, 0o755, 0o700, 0o555) })],
  [2, fc.record({ path: plainPath, target })],
);

export const sequence = fc.record({
  fixture: fc.array(fixtureEntry, { maxLength: 10, size: 'max' }),
  // Thirty calls, each of which can shrink to nothing.
  calls: fc
    .array(fc.option(anyCall, { freq: 10_000 }), { minLength: 30, maxLength: 30 })
    .map((all) => all.filter(Boolean)),
  blocking: fc.boolean(),
});
