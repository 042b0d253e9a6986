// Change events from the browser's FileSystemObserver.
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { DriverError, unsupported } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { browser } from './errors';

interface ChangeRecord {
  readonly type: 'appeared' | 'disappeared' | 'modified' | 'moved' | 'unknown' | 'errored';
  readonly relativePathComponents: readonly string[];
  readonly relativePathMovedFrom: readonly string[] | null;
}

interface Observer {
  observe(handle: FileSystemHandle, options: { recursive: boolean }): Promise<void>;
  disconnect(): void;
}

/** So far only Chromium has it. */
const { FileSystemObserver } = globalThis as {
  FileSystemObserver?: new (report: (records: ChangeRecord[]) => void) => Observer;
};

export const canWatch: boolean = FileSystemObserver !== undefined;

const KINDS = { appeared: 'added', moved: 'added', disappeared: 'removed', modified: 'modified' } as const;

export function* watchHandle(handle: FileSystemHandle, recursive: boolean, listener: WatchListener): Task<Watcher> {
  if (!FileSystemObserver) unsupported('change events');
  const observer = new FileSystemObserver((records) => {
    for (const { type, relativePathComponents, relativePathMovedFrom } of records) {
      if (relativePathMovedFrom) listener.change('removed', relativePathMovedFrom.join('/'));
      if (type === 'unknown') listener.fail(new DriverError('EOVERFLOW', { detail: 'the browser lost some events' }));
      else if (type === 'errored') listener.fail(new DriverError('ENOENT', { detail: 'the browser ended the watch' }));
      else listener.change(KINDS[type], relativePathComponents.join('/'));
    }
  });
  yield* browser(() => observer.observe(handle, { recursive: recursive && handle.kind === 'directory' }));
  return { close: () => observer.disconnect() };
}
