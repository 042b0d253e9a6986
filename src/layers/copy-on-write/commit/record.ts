// The file in a commit's target that holds its steps, and whose name says how far it has come.
import { toBytes } from '../../../core/bytes';
import { syncDirectory } from '../../../core/driver/atomic-write';
import type { Driver } from '../../../core/driver/driver';
import { hasCode, isMissing } from '../../../core/driver-error';
import { below, dirName, isPlain, isWithin, join, randomName, under } from '../../../core/paths';
import { ROOT } from '../../../core/posix/permissions';
import { isAlive, type ProcessId, thisProcess } from '../../../core/process-id';
import { isRunning, RECORDS } from '../../../core/staging';
import { quietly, type Task } from '../../../core/task';
import { mapPaths, type Steps } from './steps';

const FORMAT = 1;
const MODE = 0o600;
/** A commit whose process cannot be asked, or whose number another may have by now, counts as dead after this long. */
const LONGEST_COMMIT_MS = 60 * 60 * 1000;

/** A number is the round that is being applied. The round after the last puts and removes, and the next sets modes. */
export type RecordState = 'staging' | number | 'abandoned' | 'kept';

interface RecordFile {
  readonly format: number;
  readonly owner: ProcessId;
  /** Tells one thread of the process from another. */
  readonly thread: string;
  /** The folder that holds the records, as the steps name it. */
  readonly folder: string;
  readonly steps: Steps;
}

export interface FoundRecord {
  readonly record: CommitRecord;
  /** Undefined if the file was cut short, in which case nothing had been staged yet. */
  readonly steps: Steps | undefined;
}

const THREAD = Symbol.for('stratafs.thread');
const realm = globalThis as { [THREAD]?: string };

function thisThread(): string {
  realm[THREAD] ??= randomName();
  return realm[THREAD];
}

export class CommitRecord {
  /** Without a `folder` there is no file, and the state is only remembered. */
  constructor(
    private readonly target: Driver,
    readonly id: string,
    public folder?: string,
    public state: RecordState = 'staging',
  ) {}

  /** Writes the file in `folder`, durably. */
  *write(folder: string, steps: Steps): Task<void> {
    const { target } = this;
    const file: RecordFile = { format: FORMAT, owner: thisProcess(), thread: thisThread(), folder, steps };
    const content = toBytes(JSON.stringify(file));
    this.folder = folder;
    try {
      // Another commit may remove the shared folder, as it ends, between the two calls.
      for (let tries = 1; !(yield* this.tryToWrite(content, tries === 3)); tries++);
      yield* syncDirectory(target, dirName(this.path));
      yield* syncDirectory(target, folder);
    } catch (error) {
      yield* quietly(() => this.remove());
      this.folder = undefined;
      throw error;
    }
  }

  /** Renaming takes no space, so a full disk cannot stop a commit halfway. */
  *advance(state: RecordState): Task<void> {
    if (state === this.state) return;
    if (this.folder !== undefined) yield* this.target.rename(this.path, this.pathIn(state));
    this.state = state;
    if (this.folder !== undefined) yield* syncDirectory(this.target, dirName(this.path));
  }

  *remove(): Task<void> {
    const { target, folder } = this;
    if (folder === undefined) return;
    const records = dirName(this.path);
    yield* ignoring(() => target.unlink(this.path));
    yield* ignoring(() => syncDirectory(target, records));
    yield* ignoring(() => target.rmdir(records));
    yield* syncDirectory(target, folder);
    this.folder = undefined;
  }

  private get path(): string {
    return this.pathIn(this.state);
  }

  private pathIn(state: RecordState): string {
    return join(join(this.folder as string, RECORDS), `${this.id}.${state}`);
  }

  private *tryToWrite(content: Uint8Array, isLast: boolean): Task<boolean> {
    try {
      yield* this.target.mkdir(dirName(this.path), 0o777);
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
    }
    try {
      yield* this.target.writeNew(this.path, content, { initialMode: MODE, mode: MODE, durable: true });
      return true;
    } catch (error) {
      if (isLast || !hasCode(error, 'ENOENT')) throw error;
      return false;
    }
  }
}

function* ignoring(work: () => Task<void>): Task<void> {
  try {
    yield* work();
  } catch (error) {
    if (!isMissing(error) && !hasCode(error, 'ENOTEMPTY')) throw error;
  }
}

/** The records in `folder` whose commits are over. That of the commit `own` always counts as one. */
export function* findDeadRecords(target: Driver, folder: string, own?: string): Task<FoundRecord[]> {
  const records = join(folder, RECORDS);
  yield* target.refresh(records);
  if (!(yield* target.probe(records, false))?.isDirectory()) return [];
  const found: FoundRecord[] = [];
  const entries = yield* target.readDir(records);
  if (entries.length === 0) yield* new CommitRecord(target, 'none', folder).remove();
  for (const { name } of entries) {
    const [, id, state] = /^([0-9a-v]{12})\.(staging|abandoned|\d+)$/.exec(name) ?? [];
    const info = id && state && !isRunning(id) ? yield* target.probe(join(records, name), false) : undefined;
    if (!id || !state || !info?.isFile()) continue;
    // One that came with a download or a checkout is not the user's word.
    const { user, capabilities } = target;
    if (capabilities.permissions && user !== ROOT && (info.uid !== user.uid || (info.mode & 0o777) !== MODE)) continue;
    const file = parse(yield* target.readText(join(records, name)));
    if (file ? file.format !== FORMAT : state !== 'staging') continue;
    const isOld = Math.abs(Date.now() - info.mtimeMs) > LONGEST_COMMIT_MS;
    if (file && id !== own && file.thread !== thisThread() && !isOld && isAlive(file.owner) !== false) continue;
    const steps = file && relative(file, folder);
    const record = new CommitRecord(target, id, folder, /\d/.test(state) ? Number(state) : (state as RecordState));
    if (steps || !file) found.push({ record, steps });
  }
  return found;
}

function parse(text: string): RecordFile | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The steps as paths of a filesystem that has the record's folder at `folder`. Undefined if it cannot reach them all. */
function relative(file: RecordFile, folder: string): Steps | undefined {
  try {
    return mapPaths(file.steps, (path) => {
      if ((path !== '/' && !isPlain(path)) || (folder !== file.folder && !isWithin(file.folder, path))) throw path;
      return folder === file.folder ? path : under(folder, `/${below(file.folder, path)}`);
    });
  } catch {
    return undefined;
  }
}
