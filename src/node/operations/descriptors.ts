// Calls that open, flush and close a descriptor.
import { map } from '../../core/task';
import { asFlags, asMode, asPath } from '../arguments';
import { type NodeCall, onFile, onPath } from '../call';
import type { Context } from '../context';

export function open(context: Context, given: unknown, givenFlags: unknown, givenMode: unknown): NodeCall<number> {
  const path = asPath(given);
  const flags = asFlags(givenFlags);
  const mode = asMode(givenMode, 0o666);
  return onPath('open', path, () => map(context.openFile(path, flags, mode), (file) => context.descriptors.add(file)));
}

export function close(context: Context, fd: unknown): NodeCall<void> {
  return onFile(context, 'close', fd, () => context.descriptors.close(fd as number));
}

export function fsync(context: Context, fd: unknown): NodeCall<void> {
  return onFile(context, 'fsync', fd, (file) => file.sync());
}

export function fdatasync(context: Context, fd: unknown): NodeCall<void> {
  return onFile(context, 'fdatasync', fd, (file) => file.sync());
}
