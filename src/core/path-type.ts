// How a filesystem's users spell paths. Inside, every driver works on portable paths, whose only separator is `/`.

/** A way to spell paths. A layer that shows its source's paths has its source's type. */
export interface PathType {
  /** Whether paths are those of Windows, with drives. A portable one then starts with `/C:` or `/UNC/server/share`. */
  readonly hasDrives: boolean;
  /** A caller's path, with `/` as its only separator. A relative path stays relative, and a portable one unchanged. */
  toPortable(path: string): string;
  /** A portable path as `realpath` and `readlink` give it to the caller. */
  toResult(path: string): string;
}

const same = (path: string): string => path;

export const POSIX_PATHS: PathType = { hasDrives: false, toPortable: same, toResult: same };
