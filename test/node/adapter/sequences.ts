// Random node:fs calls. `$` stands for the folder that both sides work in.
import { constants } from 'node:fs';
import fc from 'fast-check';

const { O_RDWR, O_CREAT, O_WRONLY, O_NOFOLLOW, O_DIRECTORY, COPYFILE_EXCL } = constants;

/** A path has at most this many names, and no link target has `..`, so nothing climbs further than this above `$`. */
export const MAX_CLIMB = 3;

const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const oneOf = fc.constantFrom;
const some = (model) => fc.record(model, { requiredKeys: [], noNullPrototype: true });

const name = oneOf('a', 'b', 'é');
const step = weighted([30, name], [1, oneOf('.', '..', 'n'.repeat(256))]);
const joined = (part) =>
  weighted([6, fc.tuple(part)], [4, fc.tuple(part, part)], [1, fc.tuple(part, part, part)]).map((all) => all.join('/'));
const spelled = (names, end) =>
  fc.tuple(oneOf('$/', '$/', ''), names, end).map(([before, middle, after]) => before + middle + after);

const plainText = spelled(joined(name), fc.constant(''));
const pathText = weighted([60, spelled(joined(step), weighted([15, oneOf('')], [1, oneOf('/')]))], [1, oneOf('')]);
const path = weighted(
  [10, pathText],
  [1, pathText.map((text) => ({ buffer: text }))],
  [1, joined(name).map((text) => ({ url: `$/${text}` }))],
);
/** With both paths bad, the kernel blames the first. An empty one is refused before either is looked at. */
const other = path.filter((each) => (each.buffer ?? each) !== '');
const folder = weighted([3, path], [1, oneOf('$')]);

const fd = weighted([4, oneOf({ slot: 0 })], [1, oneOf({ slot: 1 })]);
const text = oneOf('', 'ab', 'c0ffee', 'héllo wörld!', 'ff'.repeat(20));
const bytes = text.map((buffer) => ({ buffer }));
const data = weighted([3, text], [2, bytes], [1, oneOf({ words: [1, 258] })]);
const room = fc.integer({ min: 4, max: 12 }).map((size) => ({ room: size }));
const position = weighted([1, oneOf(null)], [1, fc.nat(14)]);
const encoding = oneOf('utf8', 'utf-8', 'hex', 'latin1', 'base64', 'utf16le', null);
const nameEncoding = oneOf('utf8', 'buffer', 'hex', null);
const mode = weighted([3, oneOf(0o755, 0o644, '700', 0o777)], [1, oneOf(0o555, 0o444, 0o311, 0)]);
const flags = weighted(
  [6, oneOf('r', 'r+', 'w', 'w+', 'a', 'a+')],
  [1, oneOf('wx', 'ax+', 'rs+', O_RDWR | O_CREAT, O_WRONLY | O_NOFOLLOW, O_DIRECTORY)],
);
const time = oneOf(5, 1000.25, '77', { date: 86_400_125 });
const id = oneOf(-1, { id: 'mine' }, 4321);
const flag = fc.boolean();

const call = (method, ...args) => fc.tuple(fc.constant(method), ...args);

const anyCall = weighted(
  [6, call('writeFile', path, data)],
  [3, call('writeFile', path, data, some({ encoding, mode, flag: flags, flush: flag }))],
  [2, call('appendFile', path, data, some({ encoding, mode }))],
  [3, call('readFile', path, encoding)],
  [1, call('readFile', path, some({ encoding, flag: flags }))],
  [6, call('mkdir', path)],
  [4, call('mkdir', path, some({ recursive: flag, mode: oneOf(0o755, '700') }))],
  [
    1,
    call(
      'mkdtemp',
      plainText.map((dir) => `${dir}/t-`),
    ),
  ],
  [2, call('rmdir', path)],
  [2, call('unlink', path)],
  [3, call('rm', plainText, some({ recursive: flag, force: flag }))],
  [4, call('rename', path, other)],
  [4, call('symlink', plainText, path)],
  [2, call('link', path, other)],
  [2, call('readlink', path, nameEncoding)],
  [2, call('realpath', plainText, nameEncoding)],
  [1, call('realpath.native', plainText, nameEncoding)],
  [3, call('stat', folder, some({ bigint: flag }))],
  [2, call('lstat', path, some({ bigint: flag }))],
  [1, call('statfs', folder)],
  [2, call('exists', path)],
  [2, call('access', path, fc.nat(7))],
  [3, call('readdir', folder, some({ encoding: nameEncoding }))],
  [3, call('readdir', weighted([1, plainText], [1, oneOf('$')]), some({ withFileTypes: flag, recursive: flag }))],
  [2, call('opendir', weighted([1, plainText], [1, oneOf('$')]))],
  [3, call('copyFile', path, other, oneOf(0, 0, COPYFILE_EXCL))],
  [
    4,
    call(
      'cp',
      plainText,
      plainText,
      some({ recursive: oneOf(true), force: flag, errorOnExist: flag, dereference: flag }),
    ),
  ],
  [2, call('chmod', path, mode)],
  [1, call('chown', path, id, id)],
  [1, call('lchown', path, id, id)],
  [1, call('utimes', path, time, time)],
  [1, call('lutimes', path, time, time)],
  [2, call('truncate', path, fc.integer({ min: -1, max: 14 }))],
  [9, call('open', path, flags, oneOf(0o666, '640'))],
  [1, call('close', fd)],
  [3, call('read', fd, room, fc.nat(2), fc.nat(2), position)],
  [2, call('read', fd, room, some({ offset: fc.nat(2), length: fc.nat(2), position }))],
  [2, call('readv', fd, fc.tuple(room, room), position)],
  [2, call('write', fd, text, position, oneOf('utf8', 'latin1', 'hex'))],
  [2, call('write', fd, oneOf({ buffer: 'buffer' }), fc.nat(3), fc.nat(3), position)],
  [2, call('write', fd, oneOf({ buffer: 'buffer' }), some({ offset: fc.nat(3), length: fc.nat(3), position }))],
  [2, call('writev', fd, fc.array(bytes, { maxLength: 3 }), position)],
  [2, call('readFile', fd, encoding)],
  [1, call('writeFile', fd, data)],
  [1, call('appendFile', fd, data)],
  [2, call('fstat', fd, some({ bigint: flag }))],
  [1, call('ftruncate', fd, fc.nat(14))],
  [1, call('fchmod', fd, mode)],
  [1, call('fchown', fd, id, id)],
  [1, call('futimes', fd, time, time)],
  [1, call('fsync', fd)],
  [1, call('fdatasync', fd)],
);

export const sequence = fc.array(anyCall, { minLength: 1, maxLength: 60, size: 'max' });
