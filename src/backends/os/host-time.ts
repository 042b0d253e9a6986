/** A time for Node, which takes a negative number to mean now. */
export function hostTime(ms: number): number | Date {
  // The half microsecond keeps the system's rounding down from turning 1.001 s into 1.000999 s.
  return ms < 0 ? new Date(ms) : ms / 1000 + 5e-7;
}
