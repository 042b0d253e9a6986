// What the set-up files of vitest and jest share.
import { state } from '../state';

/** Returns a function that restores each process-wide mock that has begun since this call, innermost first. */
export function restorerFromNow(): () => void {
  const { serial } = state;
  return () => restoreAfter(serial);
}

/** Restores each process-wide mock. */
export function restoreAll(): void {
  restoreAfter(0);
}

function restoreAfter(serial: number): void {
  for (const mock of state.process.mocks.toReversed()) if (mock.serial > serial) mock.restore();
}
