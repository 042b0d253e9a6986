// The public names of the overlay.
export type { CommitProgress } from './commit/commit';
export type { Conflict, ConflictError } from './commit/conflicts';
export { CopyOnWriteFs } from './copy-on-write-fs';
export type { ChangesOptions, CommitOptions, ConflictsOptions, DiscardOptions, Paths } from './options';
export type { Change, RenameChange } from './review/changes';
export type { Checkpoint } from './review/checkpoints';
