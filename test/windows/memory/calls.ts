// The calls that are made on both Windows Node's own fs and a MemMapFs with Windows' rules, and where Wine is no guide.
import { win32 } from 'node:path';

function describe(stats) {
  const { mode, nlink, size, uid, gid } = stats;
  return { mode: mode.toString(8), nlink, size, uid, gid };
}

function onOpen(flags, act) {
  return (fs, path) => {
    const fd = fs.openSync(path, flags);
    try {
      return act(fs, fd);
    } finally {
      fs.closeSync(fd);
    }
  };
}

export const CALLS = {
  stat: (fs, path) => describe(fs.statSync(path)),
  exists: (fs, path) => fs.existsSync(path),
  read: (fs, path) => fs.readFileSync(path, 'utf8'),
  write: (fs, path) => fs.writeFileSync(path, 'new'),
  writeReadOnly: (fs, path) => fs.writeFileSync(path, 'locked', { flag: 'wx', mode: 0o555 }),
  append: (fs, path) => fs.appendFileSync(path, '+'),
  truncate: (fs, path) => fs.truncateSync(path, 1),
  openToWrite: onOpen('r+', (fs, fd) => describe(fs.fstatSync(fd))),
  flushReader: onOpen('r', (fs, fd) => fs.fsyncSync(fd)),
  flushWriter: onOpen('r+', (fs, fd) => fs.fsyncSync(fd)),
  truncateAppender: onOpen('a', (fs, fd) => fs.ftruncateSync(fd, 0)),
  mkdir: (fs, path) => fs.mkdirSync(path, 0o500),
  mkdirAll: (fs, path) => void fs.mkdirSync(path, { recursive: true }),
  rmdir: (fs, path) => fs.rmdirSync(path),
  unlink: (fs, path) => fs.unlinkSync(path),
  rm: (fs, path) => fs.rmSync(path, { recursive: true }),
  list: (fs, path) => fs.readdirSync(win32.resolve(path)).sort(),
  readlink: (fs, path) => fs.readlinkSync(path),
  realpath: (fs, path) => fs.realpathSync.native(path),
  lock: (fs, path) => fs.chmodSync(path, 0o577),
  unlock: (fs, path) => fs.chmodSync(path, 0o200),
  utimes: (fs, path) => fs.utimesSync(path, 1, 2) ?? fs.statSync(path).mtimeMs,
  mayWrite: (fs, path) => fs.accessSync(path, 2),
  mayRun: (fs, path) => fs.accessSync(path, 1),
  rename: (fs, from, to) => fs.renameSync(from, to),
  link: (fs, from, to) => fs.linkSync(from, to),
};

const look = (fs, path) => (fs.existsSync(path) ? fs.statSync(path) : undefined);
const isFolder = (fs, path) => look(fs, path)?.isDirectory();
const isReadOnly = (fs, path) => look(fs, path)?.mode === 0o100444;
const isBelow = (dir, path) =>
  win32
    .resolve(path)
    .toLowerCase()
    .startsWith(`${win32.resolve(dir).toLowerCase()}\\`);
const lastName = (path) => win32.basename(win32.resolve(path));

/**
 * Each row of "Where Wine and Windows differ" in docs/platforms.md: which calls it covers, and an example with what
 * the model gives. `applies` is asked of the model, before the call.
 */
export const DIFFERENCES = [
  {
    name: 'a read-only file is removed, and its times are set',
    applies: (fs, call, path) => ['unlink', 'utimes', 'rmdir'].includes(call) && isReadOnly(fs, path),
    example: ['unlink', 'locked'],
    gives: undefined,
  },
  {
    name: 'a read-only file is not replaced',
    applies: (fs, call, _, to) => call === 'rename' && isReadOnly(fs, to),
    example: ['rename', 'file', 'locked'],
    gives: 'EPERM',
  },
  {
    name: 'a folder can be marked read-only',
    applies: (fs, call, path) => call === 'lock' && isFolder(fs, path),
    example: ['lock', 'empty'],
    gives: undefined,
  },
  {
    name: 'a folder that holds an open file is not renamed',
    applies: (_, call, path) => call === 'rename' && lastName(path) === 'busy',
    example: ['rename', 'busy', 'new'],
    gives: 'EPERM',
  },
  {
    name: 'an open file is gone as soon as it is removed',
    applies: (_, call, path) => ['unlink', 'rm'].includes(call) && ['busy', 'open'].includes(lastName(path)),
    example: ['rm', 'busy'],
    gives: undefined,
  },
  {
    name: 'a file that is open for appending is not truncated',
    applies: (_, call) => call === 'truncateAppender',
    example: ['truncateAppender', 'file'],
    gives: 'EPERM',
  },
  {
    name: 'a write to an open folder gives EISDIR',
    applies: (fs, call, path) => call === 'append' && isFolder(fs, path),
    example: ['append', 'empty'],
    gives: 'EISDIR',
  },
  {
    name: 'a colon is no part of a name',
    applies: (_, _call, ...paths) => paths.some((path) => lastName(path).includes(':')),
    example: ['write', 'a:b'],
    gives: 'ENOENT',
  },
  {
    name: 'a refused rename of a folder onto its own file leaves that file',
    applies: (fs, call, from, to) => call === 'rename' && look(fs, to)?.isFile() && isBelow(from, to),
    example: ['rename', 'full', 'full\\inner'],
    gives: 'EINVAL',
  },
  {
    name: 'a name of 255 UTF-16 units fits, whatever its size in bytes',
    applies: () => false,
    example: ['write', 'é'.repeat(255)],
    gives: undefined,
  },
  {
    name: 'a rename gives the name the spelling that was asked for',
    applies: (fs, call, _, to) =>
      call === 'rename' && look(fs, to) && lastName(fs.realpathSync.native(to)) !== lastName(to),
    example: ['rename', 'file', 'FILE'],
    gives: undefined,
  },
  {
    name: 'a real path keeps a dot or a space at the end of a name',
    applies: (_, call, path) => call === 'realpath' && /[. ](?:\\|$)/.test(win32.resolve(path)),
    example: ['realpath', 'kept.'],
    gives: /kept\.$/,
  },
  {
    name: 'the name of a device is refused',
    applies: () => false,
    example: ['write', 'aux.js'],
    gives: 'EINVAL',
  },
];
