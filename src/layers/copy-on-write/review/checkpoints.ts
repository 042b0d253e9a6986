// Keeps states of the layer to return to: as snapshots where it can take them, and otherwise as copies inside it.
import { closing, copyContent } from '../../../core/driver/handle';
import { DriverError } from '../../../core/driver-error';
import type { FileInfo, StatFields } from '../../../core/file-info';
import { O_EXCL, O_RDONLY, REPLACE } from '../../../core/flags';
import { join, randomName } from '../../../core/paths';
import { quietly, type Task } from '../../../core/task';
import { copyOwnerAndMode, copyTimes } from '../attributes';
import { type History, parseLines, spellLines } from '../layer/journal';
import { Layer } from '../layer/layer';
import { CHECKPOINTS, isScratch, JOURNAL } from '../layer/markers';
import type { OverlayState } from '../state';
import { type Version, VersionedMap } from '../versioned-map';

/** Names a state of an overlay's changes. It can be stored as JSON. */
export interface Checkpoint {
  /** An opaque name for the state. */
  readonly id: string;
}

type Identities = VersionedMap<number, Partial<StatFields>>;

interface Saved {
  /** The layer as it was: the folder `root` of `copy`. */
  readonly copy: Layer;
  readonly root: string;
  readonly history: History;
  readonly identities?: Version<number, Partial<StatFields>>;
}

/** Each method runs under the overlay's lock. */
export class Checkpoints {
  private readonly saved = new Map<string, Saved>();

  constructor(private readonly overlay: OverlayState) {}

  *take(): Task<Checkpoint> {
    const { layer, journal, view } = this.overlay;
    const id = randomName();
    const snapshot = layer.driver.snapshot();
    if (snapshot) {
      const copy = new Layer(snapshot, true);
      this.saved.set(id, { copy, root: '/', history: journal.history(), identities: view.identities.version() });
      return { id };
    }
    const root = join(CHECKPOINTS, id);
    const identities: Identities = new VersionedMap();
    yield* layer.driver.mkdirAll(root, 0o700);
    try {
      yield* copyTree({ copy: layer, root: '/' }, layer, root, view.identities, identities);
      // Written last: it shows that the copy is whole.
      yield* layer.driver.writeNew(root + JOURNAL, spellLines(journal.state.lines()), DURABLE);
    } catch (error) {
      yield* quietly(() => this.drop(id));
      throw error;
    }
    this.saved.set(id, { copy: layer, root, history: journal.history(), identities: identities.version() });
    return { id };
  }

  *restore(id: string): Task<void> {
    const { overlay } = this;
    const { layer, journal, view } = overlay;
    const saved = this.saved.get(id) ?? (yield* this.load(id));
    const identities: Identities = new VersionedMap(saved.identities);
    try {
      const snapshot = layer.isPrivate && saved.copy !== layer ? saved.copy.driver.snapshot() : undefined;
      if (snapshot) {
        layer.driver = snapshot;
        view.identities = identities;
      } else {
        // If the process dies in the middle, the next overlay on this layer starts the rollback again.
        if (saved.copy === layer) yield* journal.note([{ rollback: id }], true);
        yield* layer.clear();
        view.identities = new VersionedMap();
        yield* copyTree(saved, layer, '/', identities, view.identities);
      }
      yield* journal.restore(saved.history);
    } finally {
      overlay.forgetLayer(() => true);
    }
  }

  *drop(id: string): Task<void> {
    const { layer } = this.overlay;
    this.saved.delete(id);
    if (!(yield* layer.has(join(CHECKPOINTS, id)))) return;
    yield* layer.removeAtOnce(join(CHECKPOINTS, id));
    yield* quietly(() => layer.driver.rmdir(CHECKPOINTS));
  }

  *dropAll(): Task<void> {
    const { layer } = this.overlay;
    this.saved.clear();
    if (yield* layer.has(CHECKPOINTS)) yield* layer.removeAtOnce(CHECKPOINTS);
  }

  /** A checkpoint that an earlier overlay left in the layer. */
  private *load(id: string): Task<Saved> {
    const { layer } = this.overlay;
    const root = join(CHECKPOINTS, id);
    if (!/^\w+$/.test(id) || !(yield* layer.has(root + JOURNAL)))
      throw new DriverError('EINVAL', { detail: 'the checkpoint is of another overlay, or from before a commit' });
    const lines = parseLines(yield* layer.driver.readText(root + JOURNAL));
    return { copy: layer, root, history: { earlier: undefined, lines } };
  }
}

const DURABLE = { initialMode: 0o600, durable: true };

/** Copies a layer's entries and markers into the empty folder `top` of `to`, with hard links, attributes and identities. */
function* copyTree(
  { copy: from, root }: Pick<Saved, 'copy' | 'root'>,
  to: Layer,
  top: string,
  known: Identities,
  carried: Identities,
): Task<void> {
  const { driver } = to;
  const made: [path: string, original: FileInfo][] = [];
  const firstNames = new Map<number, string>();
  const folders = [[root, top] as const];
  for (const [sourceDir, dir] of folders) {
    for (const { name } of yield* from.readDir(sourceDir)) {
      if (sourceDir === root && (isScratch(name) || [JOURNAL, CHECKPOINTS].includes(`/${name}`))) continue;
      const [source, path] = [join(sourceDir, name), join(dir, name)];
      const info = (yield* from.probe(source)) as FileInfo;
      const twin = firstNames.get(info.ino);
      if (twin !== undefined) yield* driver.link(twin, path);
      else if (info.isDirectory()) yield* driver.mkdir(path, 0o700);
      else if (info.isSymbolicLink()) yield* driver.symlink(yield* from.readlink(source), path);
      else {
        yield* closing(yield* from.open(source, O_RDONLY), function* (original) {
          yield* closing(yield* driver.open(path, REPLACE | O_EXCL, 0o600), (copy) =>
            copyContent(original, copy, info.size, { keepHoles: driver.capabilities.randomWrite }),
          );
        });
      }
      if (info.isDirectory()) folders.push([source, path]);
      else if (info.nlink > 1 && info.ino !== 0) firstNames.set(info.ino, path);
      made.push([path, info]);
    }
  }
  // From the bottom, since a folder's mode may shut the way.
  for (const [path, info] of made.reverse()) {
    yield* copyTimes(driver, path, info);
    yield* copyOwnerAndMode(driver, path, info, info);
    const identity = known.get(info.ino);
    if (identity) carried.set((yield* driver.stat(path, false)).ino, identity);
  }
}
