const host = globalThis.process as { platform?: string; arch?: string } | undefined;

// The numbers are the host's, so that `fs.constants.O_*` means the same on every filesystem.
const LINUX = {
  creat: 0x40,
  excl: 0x80,
  trunc: 0x200,
  append: 0x400,
  directory: 0x10000,
  nofollow: 0x20000,
  sync: 0x101000,
  nonblock: 0x800,
};
const BSD = {
  creat: 0x200,
  excl: 0x800,
  trunc: 0x400,
  append: 0x8,
  directory: 0x20000,
  nofollow: 0x100,
  sync: 0x80,
  nonblock: 0x4,
};

function hostFlags(): typeof LINUX {
  switch (host?.platform) {
    case 'darwin':
      return { ...BSD, directory: 0x100000 };
    case 'freebsd':
    case 'openbsd':
      return BSD;
    case 'win32':
      return { ...LINUX, creat: 0x100, excl: 0x400, append: 0x8, sync: 0, nonblock: 0 };
    default:
      return /^(arm|ppc)/.test(host?.arch ?? '') ? { ...LINUX, directory: 0x4000, nofollow: 0x8000 } : LINUX;
  }
}

const HOST = hostFlags();

/** Opens for reading only. Each `O_*` number is the host's, so those of `fs.constants` work too. */
export const O_RDONLY = 0;
/** Opens for writing only. */
export const O_WRONLY = 1;
/** Opens for reading and writing. */
export const O_RDWR = 2;
export const O_ACCMODE = 3;
/** Creates the file if it is missing. */
export const O_CREAT: number = HOST.creat;
/** With `O_CREAT`, gives EEXIST if something is at the path. */
export const O_EXCL: number = HOST.excl;
/** Empties the file as it is opened. */
export const O_TRUNC: number = HOST.trunc;
/** Sends every write to the end of the file. */
export const O_APPEND: number = HOST.append;
/** Gives ENOTDIR unless the path leads to a folder. */
export const O_DIRECTORY: number = HOST.directory;
/** Gives ELOOP if the last name in the path is a symbolic link. */
export const O_NOFOLLOW: number = HOST.nofollow;
/** Makes each write durable before it returns. */
export const O_SYNC: number = HOST.sync;
/** Keeps a disk from waiting for the other end of a pipe. It means nothing to other backends. */
export const O_NONBLOCK: number = HOST.nonblock;

/** The flags of `'w'`. */
export const REPLACE: number = O_WRONLY | O_CREAT | O_TRUNC;
/** The flags of `'a'`. */
export const APPEND: number = O_WRONLY | O_CREAT | O_APPEND;

const readWrite = (flags: number): number => (flags & ~O_ACCMODE) | O_RDWR;

export const NAMED_FLAGS: ReadonlyMap<string, number> = new Map(
  (
    [
      [['r'], O_RDONLY],
      [['rs', 'sr'], O_SYNC],
      [['w'], REPLACE],
      [['wx', 'xw'], REPLACE | O_EXCL],
      [['a'], APPEND],
      [['ax', 'xa'], APPEND | O_EXCL],
      [['as', 'sa'], APPEND | O_SYNC],
    ] as const
  ).flatMap(([names, flags]) =>
    names.flatMap((name): [string, number][] => [
      [name, flags],
      [`${name}+`, readWrite(flags)],
    ]),
  ),
);

/** One of Node's flag strings (`'r'`, `'w+'`, `'ax'`, ...), or `O_*` numbers or-ed together. */
export type OpenFlags = string | number;

export function canRead(flags: number): boolean {
  return (flags & O_WRONLY) === 0;
}

export function canWrite(flags: number): boolean {
  const access = flags & O_ACCMODE;
  return access === O_WRONLY || access === O_RDWR;
}

/** Whether opening an existing file this way needs permission to write it. */
export function needsWrite(flags: number): boolean {
  return (flags & (O_ACCMODE | O_TRUNC)) !== 0;
}

export function isExclusive(flags: number): boolean {
  return (flags & O_CREAT) !== 0 && (flags & O_EXCL) !== 0;
}
