// Keeps an overlay's journal: in memory, and as lines of JSON in a layer that may be opened again.
import { toBytes } from '../../../core/bytes';
import { syncDirectory } from '../../../core/driver/atomic-write';
import { closing, writeFully } from '../../../core/driver/handle';
import { DriverError } from '../../../core/driver-error';
import type { FileInfo } from '../../../core/file-info';
import { APPEND } from '../../../core/flags';
import { nothing, quietly, type Task } from '../../../core/task';
import type { Baseline } from '../baseline';
import { FORMAT, JournalState, type Line } from './journal-state';
import type { Layer } from './layer';
import { JOURNAL, META } from './markers';

/** How many outdated lines are put up with before the journal is written anew. */
const SLACK = 1000;
/** A time this much older than the entry's last change was not given by a write. */
const SET_TIME_GAP_MS = 2000;

/** The journal's lines up to some moment. Later ones share it, so it is had in constant time. */
export interface History {
  readonly earlier: History | undefined;
  readonly lines: readonly Line[];
}

export class Journal {
  state: JournalState;
  private earlier: History | undefined;
  private recent: Line[] = [];
  private count = 0;
  /** Whether the file holds all lines so far, and can be added to. */
  private isSaved = false;

  constructor(
    private readonly layer: Layer,
    private readonly keyOf: (path: string) => string,
  ) {
    this.state = new JournalState(keyOf);
  }

  *load(): Task<void> {
    const { driver, isPrivate } = this.layer;
    if (isPrivate) return;
    if (yield* driver.exists(JOURNAL, false)) {
      const text = yield* driver.readText(JOURNAL);
      const lines = parseLines(text);
      this.reset(lines);
      this.isSaved = text.endsWith('\n') && lines.some((line) => 'format' in line && line.format === FORMAT);
    } else if ((yield* driver.readDir('/')).some(({ name }) => !name.startsWith(META) || name.endsWith('.opq'))) {
      const foreign = (yield* driver.origin('/'))?.driver.name !== 'MemMapFs';
      this.reset([{ format: FORMAT, inherited: true, foreign }]);
    }
  }

  /** Undefined if nothing is known, as for a layer that another tool made. */
  baseline(basePath: string): Baseline | undefined {
    return this.state.baselines.get(this.keyOf(basePath));
  }

  /** Whether the entry's modification time is one that the user gave it, and not that of a write. */
  hasSetTime({ mtimeMs, ctimeMs }: FileInfo): boolean {
    const { setTimes, inherited } = this.state;
    return setTimes.has(mtimeMs) || (inherited && Math.abs(ctimeMs - mtimeMs) > SET_TIME_GAP_MS);
  }

  /** Adds `lines`, or fails and adds none. Call it before the change that they belong to. */
  record(lines: readonly Line[]): Task<void> {
    if (lines.length > 0 && !this.layer.isPrivate) return this.saveAndApply(lines);
    this.apply(lines);
    return nothing;
  }

  /** Adds `lines` even if the layer is full or failing. They reach the file with the next write that succeeds. */
  *note(lines: readonly Line[], durable = false): Task<void> {
    if (lines.length > 0 && !this.layer.isPrivate) yield* quietly(() => this.save(lines, durable));
    this.apply(lines);
  }

  /** Call it before writing a redirect, which a release that knows only format 1 must not take for a whiteout. */
  declareFormat(): Task<void> {
    return this.layer.isPrivate || this.isSaved ? nothing : this.save([], true);
  }

  history(): History {
    this.earlier = { earlier: this.earlier, lines: this.recent };
    this.recent = [];
    return this.earlier;
  }

  /** Returns to `history`, or to nothing. What has been read since stays known, unless `forgetsReads`. */
  *restore(history: History | undefined, forgetsReads = false): Task<void> {
    const parts = [forgetsReads ? [] : this.state.readLines()];
    for (let part = history; part; part = part.earlier) parts.push(part.lines.filter((line) => !('read' in line)));
    const lines = parts.reverse().flat();
    if (lines.length === 0 && !this.layer.isPrivate) yield* this.layer.driver.removeAll(JOURNAL);
    this.reset(lines);
    if (lines.length > 0) yield* this.declareFormat();
  }

  private reset(lines: readonly Line[]): void {
    this.state = new JournalState(this.keyOf);
    this.earlier = undefined;
    this.recent = [];
    this.count = 0;
    this.apply(lines);
    this.isSaved = false;
  }

  private apply(lines: readonly Line[]): void {
    for (const line of lines) {
      this.state.apply(line);
      this.recent.push(line);
    }
    this.count += lines.length;
    if (this.count < this.state.size * 4 + SLACK) return;
    this.earlier = undefined;
    this.recent = this.state.lines();
    this.count = this.recent.length;
    this.isSaved = false;
  }

  private *saveAndApply(lines: readonly Line[]): Task<void> {
    yield* this.save(lines, false);
    this.apply(lines);
  }

  private *save(added: readonly Line[], durable: boolean): Task<void> {
    const { driver } = this.layer;
    const appends = this.isSaved && driver.capabilities.randomWrite;
    // Until the write is known to be whole, the next one must not build on it.
    this.isSaved = false;
    if (!appends) {
      const content = spellLines([...this.state.lines(), ...added]);
      const next = `${JOURNAL}.new`;
      yield* driver.removeAll(next);
      yield* driver.writeNew(next, content, { initialMode: 0o600, durable: true });
      yield* driver.rename(next, JOURNAL);
      if (durable) yield* syncDirectory(driver, '/');
    } else if (!durable) yield* driver.writeFile(JOURNAL, spellLines(added), APPEND, 0o600);
    else {
      yield* closing(yield* driver.open(JOURNAL, APPEND, 0o600), function* (file) {
        yield* writeFully(file, spellLines(added), 0);
        yield* file.sync();
      });
    }
    this.isSaved = true;
  }
}

export function spellLines(lines: readonly Line[]): Uint8Array {
  return toBytes(lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
}

/** A last line without its line end was cut short by a crash, before the change that it was written for. */
export function parseLines(text: string): Line[] {
  return text.split('\n').slice(0, -1).map(parseLine);
}

function parseLine(text: string): Line {
  let line: unknown;
  try {
    line = JSON.parse(text);
  } catch {}
  if (typeof line !== 'object' || line === null) {
    throw new DriverError('EIO', {
      detail: `the layer's ${JOURNAL.slice(1)} is damaged; remove it to go on without conflict checks`,
    });
  }
  if ('format' in line && line.format !== 1 && line.format !== FORMAT)
    throw new DriverError('ENOTSUP', { detail: 'the layer is from a later release' });
  return line as Line;
}
