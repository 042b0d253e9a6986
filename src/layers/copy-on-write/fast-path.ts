// The commonest calls on regular files, answered with a look or two where the folder is cached and no marker has a say.
import type { Data } from '../../core/bytes';
import { isDriverError } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { O_CREAT } from '../../core/flags';
import { isDots, join } from '../../core/paths';
import { EXECUTE, permits, WRITE } from '../../core/posix/permissions';
import { runSync } from '../../core/task';
import { markerName } from './layer/markers';
import type { Overlay } from './overlay';
import type { MergedEntry } from './view';

/** A name that holds a regular file or nothing. */
interface CachedLookup {
  readonly dir: MergedEntry;
  /** The file as the overlay shows it. */
  readonly info: FileInfo | undefined;
  /** The layer holds it, and shows it just so. */
  readonly isInLayer: boolean;
}

/** Undefined unless a few blocking looks settle what is at `path`. Then the call has to take the long way. */
export function lookUpCached(overlay: Overlay, path: string): CachedLookup | undefined {
  const { view, layer, base } = overlay;
  const { capabilities, user } = layer.driver;
  // Only memory is sure to be quick, and only where all can block is no change ever halfway done.
  if (!layer.isPrivate || !capabilities.caseSensitive || !base.capabilities.sync || overlay.isCommitting)
    return undefined;
  const slash = path.lastIndexOf('/');
  const dir = slash > 0 ? view.cached(path.slice(0, slash)) : undefined;
  const name = path.slice(slash + 1);
  if (!dir?.reachable || !permits(user, dir, EXECUTE) || name === '' || isDots(name) || !view.showsName(name)) {
    return undefined;
  }
  try {
    const own = runSync(layer.driver.probe(path, false));
    if (own) return own.isFile() && !view.identities.get(own.ino) ? { dir, info: own, isInLayer: true } : undefined;
    if (!layer.surelyLacks(path.slice(0, slash + 1) + markerName(name))) return undefined;
    if (!dir.inBase) return { dir, info: undefined, isInLayer: false };
    // A look at the disk must not block an async caller.
    if (!('overlay' in base)) return undefined;
    const below = lookUpCached(base.overlay as Overlay, join(dir.inBase.path, name));
    return below && { dir, info: below.info && view.showBase(below.info), isInLayer: false };
  } catch (error) {
    if (isDriverError(error)) return undefined;
    throw error;
  }
}

/** Writes a file that the layer holds or can simply be given. Returns false, having done nothing, for any other. */
export function writeAtOnce(overlay: Overlay, path: string, data: Data, flags: number, mode: number): boolean {
  const { base, layer, baselines, watchers, options, edits } = overlay;
  // Windows has refusals of its own.
  const needsMore = options.refusesEarly || watchers.active || !base.capabilities.posixNames;
  const found = needsMore ? undefined : lookUpCached(overlay, path);
  if (!found) return false;
  const { dir, info, isInLayer } = found;
  const isNew = !info && (flags & O_CREAT) !== 0 && dir.inLayer !== undefined && permits(layer.driver.user, dir, WRITE);
  if (!isInLayer && !isNew) return false;
  runSync(
    edits.copyUp.change(() => {
      if (isNew) runSync(baselines.claim(dir, path));
      return layer.driver.writeFile(path, data, flags, mode);
    }),
  );
  return true;
}
