import type { FileInfo, ScannedEntry } from '../../core/file-info';

/** One entry to copy. */
export interface Item {
  readonly from: string;
  readonly to: string;
  info: FileInfo;
  readonly parent: Item | undefined;
  /** A folder's listing, if that came with an earlier one. */
  readonly entries?: readonly ScannedEntry[] | undefined;
  /** Set on a folder that the copy has made, in which nothing can be in the way. */
  isNew?: boolean;
}
