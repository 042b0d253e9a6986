// The steps that every call comes down to, under the names that `FaultFs` and `defineLayer` show to users.

export const OPERATIONS = [
  'open',
  'read',
  'write',
  'truncate',
  'sync',
  'close',
  'stat',
  'access',
  'readDir',
  'readlink',
  'realpath',
  'mkdir',
  'remove',
  'rename',
  'symlink',
  'link',
  'chmod',
  'chown',
  'chtimes',
  'watch',
] as const;

/** One step at the level of a system call. `writeFile` is an `open`, a `write` and a `close`. */
export type Operation = (typeof OPERATIONS)[number];
