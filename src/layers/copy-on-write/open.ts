// What an overlay does before its first call: it reads its journal, and ends whatever a crash cut short.

import { codeOf, DriverError } from '../../core/driver-error';
import { isErrorCode } from '../../core/error-codes';
import type { Task } from '../../core/task';
import { recoverOverlay } from './commit/recover';
import type { Overlay } from './overlay';
import { isSameRoot } from './same-root';

export function* openOverlay(overlay: Overlay): Task<void> {
  const { base, layer, journal, checkpoints } = overlay;
  if (!layer.isPrivate && (yield* isSameRoot(base, layer.driver)))
    throw new DriverError('EINVAL', { detail: "the layer is the base's own folder" });
  yield* journal.load();
  if (journal.state.rollback) yield* checkpoints.restore(journal.state.rollback);
  try {
    yield* recoverOverlay(overlay, base);
  } catch (error) {
    // Reading can go on. A commit tries again, and says what is wrong.
    if (!isErrorCode(codeOf(error))) throw error;
  }
}
