// Tells whether the process that left a file behind is still running.

export interface ProcessId {
  readonly host: string;
  readonly pid: number;
  /** When it began, in milliseconds of the machine's monotonic clock. It tells apart processes that had one number. */
  readonly startMs: number;
}

const START_TOLERANCE_MS = 500;

const host = globalThis.process as Partial<NodeJS.Process> | undefined;

function monotonicMs(): number {
  return host?.hrtime?.bigint ? Number(host.hrtime.bigint() / 1_000_000n) : 0;
}

function hostName(): string {
  try {
    return host?.getBuiltinModule?.('os').hostname() ?? '';
  } catch {
    // Deno refuses to tell without --allow-sys.
    return '';
  }
}

// Taken once, before a test can put fake timers in place.
const startMs = Math.round(monotonicMs() - (host?.uptime?.() ?? 0) * 1000);

export function thisProcess(): ProcessId {
  return { host: hostName(), pid: host?.pid ?? 0, startMs };
}

/** Undefined where it cannot be told, as for a process on another machine. */
export function isAlive(other: ProcessId): boolean | undefined {
  const own = thisProcess();
  if (other.host && own.host && other.host !== own.host) return undefined;
  if (other.pid === own.pid) return Math.abs(other.startMs - own.startMs) < START_TOLERANCE_MS;
  if (!host?.kill || !Number.isInteger(other.pid) || other.pid <= 0) return undefined;
  // The clock starts anew with the machine.
  if (other.startMs > monotonicMs() && monotonicMs() > 0) return false;
  try {
    return host.kill(other.pid, 0);
  } catch (error) {
    return (error as { code?: unknown }).code !== 'ESRCH';
  }
}
