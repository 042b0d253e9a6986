// NTFS numbers files with 64 bits, which Node rounds to 53. Two files could then pass for one, and one be lost.
import type { BigIntStats } from 'node:fs';
import { amended, type FileInfo } from '../../../core/file-info';
import { done, map, type Task } from '../../../core/task';

/** Keeps the low 42 bits, where NTFS has the file's record number, and folds the rest into the 11 above them. */
export function foldFileId(id: bigint): number {
  return Number(BigInt.asUintN(53, id ^ ((id >> 53n) << 42n)));
}

/** `info` with an `ino` that no other file has. `exactly` is asked only if the number may have been rounded. */
export function withExactId(info: FileInfo, exactly: () => Task<BigIntStats>): Task<FileInfo> {
  if (Number.isSafeInteger(info.ino)) return done(info);
  return map(exactly(), ({ ino }) => amended(info, { ino: foldFileId(ino) }));
}
