// All of stratafs/testing that needs nothing from Node. A browser bundle gets this file in place of the entry point.

export {
  absent,
  type DescribedEntry,
  dir,
  type EntryOptions,
  type FileTree,
  file,
  symlink,
  type TreeEntry,
} from '../core/file-tree/values';
export type { Operation } from '../core/operations';
export { readTree, readTreeSync } from '../tree/read-tree';
export { writeTree, writeTreeSync } from '../tree/write-tree';
export { type CheckFsOptions, type CheckFsReport, checkFs } from './conformance/check-fs';
export { FaultFs } from './fault/fault-fs';
export type { RecordedCall } from './fault/gate';
export type {
  CallFilter,
  DelayOptions,
  FailOptions,
  FaultRule,
  ShortenOptions,
} from './fault/rules';
