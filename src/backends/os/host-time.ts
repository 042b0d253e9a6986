const [major = 1, minor = 0] = (globalThis.process?.versions?.uv ?? '1.0').split('.').map(Number);

/** Half of the unit that libuv rounds a time down to: a microsecond, or from 1.52 on a nanosecond. */
const HALF_UNIT = major > 1 || minor >= 52 ? 5e-10 : 5e-7;

/** A time for Node, which takes a negative number to mean now. */
export function hostTime(ms: number): number | Date {
  // Without the half unit, 1.001 s would be rounded down to 1.000999 s.
  return ms < 0 ? new Date(ms) : ms / 1000 + HALF_UNIT;
}
