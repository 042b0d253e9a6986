// Converts open flags to SFTP's.
import { canRead, canWrite, isExclusive, O_APPEND, O_CREAT, O_TRUNC } from '../../core/flags';

/** Open flags as SFTP writes them. It has no O_NOFOLLOW, O_DIRECTORY or O_SYNC. */
export function sftpFlags(flags: number): number {
  const bits = [
    canRead(flags),
    canWrite(flags),
    flags & O_APPEND,
    flags & O_CREAT,
    flags & O_TRUNC,
    isExclusive(flags),
  ];
  return bits.reduce<number>((all, isSet, index) => (isSet ? all | (1 << index) : all), 0);
}
