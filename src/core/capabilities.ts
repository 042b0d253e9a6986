/**
 * What a filesystem can do. A call that needs a missing capability gives ENOTSUP, or EROFS for `writable`.
 * `fs.capabilities` always has every field. Those added after 0.1.0 are optional so that older literals still compile.
 */
export interface Capabilities<CanBlock extends boolean = boolean> {
  /** The `Sync` forms work. */
  readonly sync: CanBlock;
  /** Entries can be made, changed and removed. */
  readonly writable: boolean;
  /** It can hold symbolic links. */
  readonly symlinks: boolean;
  /** It can hold several names for one file. */
  readonly hardLinks: boolean;
  /** It keeps modes; `chmod` works. */
  readonly permissions: boolean;
  /** It keeps owners; `chown` works. */
  readonly owners: boolean;
  /** It keeps the times it is given; `chtimes` works. */
  readonly times: boolean;
  /** A rename is one step, never a copy and a delete. */
  readonly atomicRename: boolean;
  /** A file being written appears whole when it is closed, and not before. */
  readonly atomicWrite: boolean;
  /** The storage itself lets only one exclusive creation win. Without it, another process can slip in after the check. */
  readonly atomicCreate?: boolean;
  /** Existing files can be changed in place: `r+`, appends, writes at a position. */
  readonly randomWrite: boolean;
  /** A file's length can be set. It comes with `randomWrite`, except on an SFTP server that refuses attributes. */
  readonly truncate?: boolean;
  /** An open file follows renames, outlives removal and sees the writes of other handles. */
  readonly liveHandles: boolean;
  /** `File.sync` reaches the storage, on folders too. Without it, `sync` has nothing to do. */
  readonly fsync: boolean;
  /** It reports changes, so `watch` works. */
  readonly watch: boolean;
  /** `a` and `A` are two names. */
  readonly caseSensitive: boolean;
  /**
   * A name may hold any character but `/` and NUL, and means only itself. False under Windows' rules, where `\` and `:`
   * split a name, `NUL` is a device and `PROGRA~1` is a second name. There, links may exist even without `symlinks`.
   */
  readonly posixNames?: boolean;
}

/** `true` if both are. */
export type Both<A extends boolean, B extends boolean> = A extends true ? B : false;

/** What a local Linux disk can do. */
export const DISK: Required<Capabilities> = Object.freeze({
  sync: true,
  writable: true,
  symlinks: true,
  hardLinks: true,
  permissions: true,
  owners: true,
  times: true,
  atomicRename: true,
  atomicWrite: false,
  atomicCreate: true,
  randomWrite: true,
  truncate: true,
  liveHandles: true,
  fsync: true,
  watch: true,
  caseSensitive: true,
  posixNames: true,
});

const NAMES = Object.keys(DISK) as (keyof Capabilities)[];

function capabilitiesWhere(holds: (name: keyof Capabilities) => boolean): Capabilities {
  return Object.freeze(Object.fromEntries(NAMES.map((name) => [name, holds(name)]))) as unknown as Capabilities;
}

/** Capabilities with only `given` set. Names follow Linux's rules unless `given` says otherwise. */
export function only(given: Partial<Capabilities>): Capabilities {
  const implied: Partial<Capabilities> = {
    caseSensitive: true,
    posixNames: true,
    truncate: given.randomWrite ?? false,
  };
  return capabilitiesWhere((name) => given[name] ?? implied[name] ?? false);
}

/** Whether a path might lead through a link. */
export function mayHoldLinks({ symlinks, posixNames }: Capabilities): boolean {
  return symlinks || !posixNames;
}

/** What every one of `all` can do. */
export function common(all: readonly Capabilities[]): Capabilities {
  return capabilitiesWhere((name) => all.every((capabilities) => capabilities[name]));
}
