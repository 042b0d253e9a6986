// The modes and times that a copy or a commit carries over, as far as the target takes them.
import type { Capabilities } from '../capabilities';
import { hasCode } from '../driver-error';
import { nothing, recover, type Task } from '../task';
import type { Handle } from './handle';

/** What to give an entry besides its content. What is left out stays as it is. */
export interface Attributes {
  readonly mode?: number | undefined;
  readonly times?: { readonly atimeMs: number; readonly mtimeMs: number } | undefined;
}

/** How `Driver.writeNew` makes a file. */
export interface NewFile extends Attributes {
  /** The mode to create it with, before the umask. */
  readonly initialMode: number;
  /** Flush it to the storage before the task ends. */
  readonly durable?: boolean | undefined;
}

/** Runs `change`, and passes over an ENOTSUP. */
export function ifSupported(change: () => Task<void>): Task<void> {
  return recover(change, (error) => {
    if (!hasCode(error, 'ENOTSUP')) throw error;
    return nothing;
  });
}

/** Sets on `entry` those of `attributes` that its filesystem takes. */
export function* applyAttributes(
  capabilities: Capabilities,
  { mode, times }: Attributes,
  entry: Pick<Handle, 'utimes' | 'chmod'>,
): Task<void> {
  if (times && capabilities.times) yield* ifSupported(() => entry.utimes(times.atimeMs, times.mtimeMs));
  if (mode !== undefined && capabilities.permissions) yield* ifSupported(() => entry.chmod(mode));
}
