import type { Driver } from '../../core/driver/driver';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import { unsupported } from '../../core/fault';
import type { Task } from '../../core/task';

export function watchDisk(_disk: Driver, _path: string, _recursive: boolean, _listener: WatchListener): Task<Watcher> {
  return unsupported('change events');
}
