import { File, type SyncFile } from '../../core/api/file';
import { driverOf, Fs } from '../../core/api/fs';
import { checkData, wrongType } from '../../core/arguments';
import type { Data } from '../../core/bytes';
import { OpenFile } from '../../core/driver/open-file';
import { flattenTree } from '../../core/file-tree/flatten';
import type { FileTree, JsonEntry } from '../../core/file-tree/values';
import { writeEntries } from '../../core/file-tree/write';
import { O_RDWR, REPLACE } from '../../core/flags';
import { runSync } from '../../core/task';
import { warnOfExtra } from '../../core/warnings';
import { MemoryDriver } from './driver';
import { dump } from './json';
import { type MemMapFsOptions, settingsFrom } from './settings';
import { MemoryTree } from './tree';

function memoryOf(fs: MemMapFs): MemoryDriver {
  return driverOf(fs) as MemoryDriver;
}

/**
 * A filesystem in memory that gives the same results, errors and trees as a Linux disk.
 *
 * @example
 * const fs = new MemMapFs();
 * await fs.writeFile('/notes/today.txt', 'hi', { parents: true });
 * fs.readFileSync('/notes/today.txt', 'utf8'); // => 'hi'
 */
export class MemMapFs extends Fs<true> {
  /** An empty filesystem. To start with files, use {@link MemMapFs.from}. */
  constructor(options?: MemMapFsOptions);
  /** @internal */
  constructor(fork: MemoryDriver);
  constructor(options?: MemMapFsOptions | MemoryDriver, extra?: unknown) {
    warnOfExtra('MemMapFs', extra, 'To start with files, use MemMapFs.from(files, options).');
    super(options instanceof MemoryDriver ? options : new MemoryDriver(new MemoryTree(settingsFrom(options))));
  }

  /**
   * A filesystem that holds `files`. It reads what `toJSON` and `readTree` write.
   *
   * @example
   * MemMapFs.from({ '/etc/app.json': '{}', src: { 'a.ts': 'text', empty: {} }, run: file('', { mode: 0o755 }) });
   */
  static from(files: FileTree, options?: MemMapFsOptions): MemMapFs {
    const fs = new MemMapFs(options);
    if (files !== undefined) runSync(writeEntries(memoryOf(fs), flattenTree(files, 'files')));
    return fs;
  }

  /** Every file, link and empty folder by path. Modes, owners and times are left out. */
  toJSON(): Record<string, JsonEntry> {
    return dump(memoryOf(this));
  }

  /**
   * A copy, made in constant time and memory. Neither side sees the other's later changes.
   * Open files and watches stay with the original.
   *
   * @example
   * const fixture = MemMapFs.from({ '/a': 'shared' });
   * fixture.fork().writeFileSync('/a', 'mine');
   * fixture.toJSON(); // => { '/a': 'shared' }
   */
  fork(): MemMapFs {
    return new MemMapFs(memoryOf(this).fork());
  }
}

/** A file that belongs to no filesystem, open for reading and writing at its start. `data` is copied. */
export function memFile(name: string, data: Data = ''): SyncFile {
  if (typeof name !== 'string') throw wrongType('name', 'a string', name);
  const driver = memoryOf(new MemMapFs());
  runSync(driver.writeFile('/file', checkData(data), REPLACE, 0o666));
  return new File(name, new OpenFile(runSync(driver.open('/file', O_RDWR, 0)), O_RDWR), true);
}
