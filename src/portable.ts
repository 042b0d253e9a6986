// All of the main entry point that needs nothing from Node. A browser bundle gets this file in place of index.ts.
export { MemMapFs, memFile } from './backends/memory/mem-map-fs';
export type { MemMapFsOptions } from './backends/memory/settings';
export type { MkdirOptions, ReadOptions } from './core/api/calls';
export { defineFs } from './core/api/define-fs';
export { File, type SyncFile } from './core/api/file';
export { Fs, type SyncFs } from './core/api/fs';
export type { SkippedEntry } from './core/api/skipping';
export type { WatchEvent, WatchOptions } from './core/api/watch';
export type { DataStream, WriteOptions } from './core/api/write-file';
export type { Bytes, Data, Encoding } from './core/bytes';
export type { Capabilities } from './core/capabilities';
export type { ChangeListener, FileWriter, Primitives } from './core/driver/defined/primitives';
export type { Whence } from './core/driver/open-file';
export type { ChangeKind } from './core/driver/watchers';
export type { ErrorCode } from './core/error-codes';
export type { DirEntry, EntryDescription, FileInfo, FileType } from './core/file-info';
export {
  absent,
  type DescribedEntry,
  dir,
  type EntryOptions,
  type FileTree,
  file,
  type JsonEntry,
  symlink,
  type TreeEntry,
} from './core/file-tree/values';
export {
  O_APPEND,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOFOLLOW,
  O_RDONLY,
  O_RDWR,
  O_SYNC,
  O_TRUNC,
  O_WRONLY,
  type OpenFlags,
} from './core/flags';
export { FsError, type FsErrorOptions } from './core/fs-error';
export type { Operation } from './core/operations';
export { BasePathFs } from './layers/base-path/base-path-fs';
export { CacheOnReadFs } from './layers/cache-on-read/cache-on-read-fs';
export type { CacheOnReadFsOptions, CacheStats } from './layers/cache-on-read/settings';
export * from './layers/copy-on-write/index';
export { defineLayer } from './layers/custom/define-layer';
export type { LayerCall, LayerHooks, LayerResult } from './layers/custom/hooks';
export { FilterFs, RegexpFs } from './layers/filter/filter-fs';
export type { FilterPredicate } from './layers/filter/rule';
export { MountFs } from './layers/mount/mount-fs';
export { ReadOnlyFs } from './layers/read-only';
export { fileContains, fileContainsSync } from './tree/contains';
export { copy, copySync } from './tree/copy/copy';
export type { CopyOptions, CopyProgress } from './tree/copy/progress';
export { type GlobOptions, glob, globSync } from './tree/glob/glob';
export { readTree, readTreeSync } from './tree/read-tree';
export { tempDir, tempDirSync, tempFile, tempFileSync } from './tree/temp';
export { type WalkOptions, walk, walkSync } from './tree/walk/walk';
export type { WalkItem } from './tree/walk/walker';
export { writeTree, writeTreeSync } from './tree/write-tree';
