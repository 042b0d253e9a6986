// Finds and ends a program together with all that it has started.
import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../core/driver-error';
import { disk } from './host';

/** What to start so that a program runs in a workdir. */
export interface Launch {
  readonly command: string;
  readonly args: readonly string[];
  /** A native path. */
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  /** The mount namespace that belongs to this run alone, and the process that holds it open. */
  readonly namespace?: { readonly id: string; readonly holder: number };
}

/** How long a process has to end by itself before it gets SIGKILL. */
export const GRACE_MS = 2000;
const POLL_MS = 5;

/** Returns whether there was such a process or group. */
function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/**
 * A program and its descendants. They are known by their process group and, since a daemon leaves that, on Linux also
 * by a variable that they inherit and by their mount namespace.
 */
export class ProcessTree {
  private isRunning = true;

  constructor(
    private readonly pid: number,
    private readonly leadsGroup: boolean,
    private readonly marker: string,
    private readonly namespace: Launch['namespace'],
  ) {}

  /** What kill(1) takes to reach the program and its group. */
  get target(): number {
    return this.leadsGroup ? -this.pid : this.pid;
  }

  /** Notes that the program itself has ended, so that its id may now be another's. */
  noteExit(): void {
    this.isRunning = false;
  }

  /** Sends `signal` to each process, once. Returns whether there was any. */
  signal(signal: NodeJS.Signals | 0): boolean {
    if (process.platform === 'win32') {
      if (this.isRunning && signal) {
        spawnSync('taskkill', ['/pid', `${this.pid}`, '/t', '/f'], { stdio: 'ignore', windowsHide: true });
        // Should taskkill be missing or fail, the program itself at least is ended.
        send(this.pid, 'SIGKILL');
      }
      return this.isRunning;
    }
    if (process.platform !== 'linux') return (this.leadsGroup || this.isRunning) && send(this.target, signal);
    const members = this.members();
    for (const pid of members) send(pid, signal);
    return members.length > 0;
  }

  /** Ends what the program has left running. */
  async sweep(): Promise<void> {
    if (!this.signal('SIGTERM')) return;
    // A process that is stuck in the kernel cannot be waited for, so SIGKILL too is given only so long.
    for (const signal of [0, 'SIGKILL'] as const) {
      for (let waited = 0; waited < GRACE_MS; waited += POLL_MS + waited / 4) {
        await sleep(POLL_MS + waited / 4);
        if (!this.signal(signal)) return;
      }
    }
  }

  private members(): number[] {
    try {
      const pids = disk.readDirSync('/proc').map(({ name }) => Number(name));
      return pids.filter((pid) => pid > 0 && pid !== this.namespace?.holder && this.isMember(pid));
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'EACCES')) throw error;
      return send(this.target, 0) && (this.leadsGroup || this.isRunning) ? [this.target] : [];
    }
  }

  private isMember(pid: number): boolean {
    try {
      const stat = disk.readFileSync(`/proc/${pid}/stat`, 'latin1');
      const [state, , group] = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 3);
      if (state === 'Z' || group === '0') return false;
      if ((this.isRunning && pid === this.pid) || (this.leadsGroup && Number(group) === this.pid)) return true;
      if (this.namespace && disk.readlinkSync(`/proc/${pid}/ns/mnt`) === this.namespace.id) return true;
      return disk.readFileSync(`/proc/${pid}/environ`).includes(`${this.marker}=`);
    } catch {
      // It has ended, or is another user's.
      return false;
    }
  }
}
