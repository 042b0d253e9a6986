// A private temp folder that goes away with this process, however the process ends.
import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { FsError } from '../../core/fs-error';
import { isWithin, join, randomName } from '../../core/paths';
import { disk, fromHost, lookAt, OWNER_BITS, Pacer, removeSteps } from './host';
import type { ProcessTree } from './processes';

/** Where the system's own programs are looked for, so that none is taken from the project. */
export const SYSTEM_PATH = '/usr/bin:/bin:/usr/sbin:/sbin:/run/current-system/sw/bin';

/** Its input ends when this process dies. The last line names the running program, if there is one. */
const WATCHDOG = `
trap '' TERM
while read -r line; do target=$line; done
if [ -n "$target" ]; then
  kill -s KILL -- "$target"
  for file in $(grep -lsF "$2=" /proc/[0-9]*/environ); do pid=\${file#/proc/}; kill -s KILL "\${pid%/*}"; done
fi
rm -rf "$1" || { find "$1" -type d -exec chmod u+rwx {} ';'; rm -rf "$1"; }`;

/** Longer than the step of any file system's clock. */
const MAX_TICK_MS = 2500;

const live = new Set<Scratch>();

function removeAllAtExit(): void {
  for (const scratch of live) {
    try {
      scratch.removeSync();
    } catch {
      // The watchdog tries again.
    }
  }
}

/** Starts one of the system's programs, out of reach of the terminal's signals. */
export function startHelper(command: string, args: readonly string[], cwd = '/'): ChildProcess {
  const helper = spawn(command, args, { cwd, env: { PATH: SYSTEM_PATH, LC_ALL: 'C' }, detached: true });
  // Whoever needs the helper notices that it is gone.
  helper.on('error', () => {}).stdin?.on('error', () => {});
  return helper;
}

export async function stopHelper(helper: ChildProcess): Promise<void> {
  if (helper.pid === undefined || helper.exitCode !== null || helper.signalCode !== null) return;
  helper.ref();
  await new Promise((resolve) => helper.once('exit', resolve).kill('SIGKILL'));
}

function chooseParent(outside: string | undefined): string {
  const others = process.platform === 'win32' ? [] : ['/tmp', '/var/tmp'];
  for (const candidate of [tmpdir(), ...others]) {
    const real = disk.dirExistsSync(candidate) ? disk.realpathSync(fromHost(candidate)) : undefined;
    if (real !== undefined && (outside === undefined || !isWithin(outside, real))) return real;
  }
  throw new FsError('EINVAL', { syscall: 'run', detail: 'set TMPDIR to a folder outside the sandbox' });
}

export class Scratch {
  readonly path: string;
  /** The name of a variable that marks the processes which run here. */
  readonly marker: string;
  private readonly uid: number;
  private readonly watchdog: ChildProcess | undefined;
  private running: ProcessTree | undefined;

  /** `outside` is a folder that it must not lie in. */
  constructor(outside: string | undefined) {
    const id = randomName();
    this.path = join(chooseParent(outside), `stratafs-run-${id}`);
    this.marker = `STRATAFS_RUN_${id.toUpperCase()}`;
    disk.mkdirSync(this.path, OWNER_BITS);
    this.uid = disk.lstatSync(this.path).uid;
    if (live.size === 0) process.on('exit', removeAllAtExit);
    live.add(this);
    if (process.platform === 'win32') return;
    this.watchdog = startHelper('sh', ['-c', WATCHDOG, 'stratafs-watchdog', this.path, this.marker]);
    this.watchdog.unref();
    (this.watchdog.stdin as Socket | null)?.unref?.();
    this.watchdog.stdout?.destroy();
    this.watchdog.stderr?.destroy();
  }

  /** False once a cleaner of temp folders has taken it, after which anyone may have made another under its name. */
  get exists(): boolean {
    const info = lookAt(this.path);
    return info?.isDirectory() === true && info.uid === this.uid;
  }

  /** Says which program has to be killed if this process dies. */
  guard(program: ProcessTree | undefined): void {
    this.running = program;
    this.watchdog?.stdin?.write(`${program?.target ?? ''}\n`);
  }

  /**
   * Waits for the clock that stamps files to move on, and returns its time. All that was changed before the call has
   * an earlier ctime, and nothing that is changed afterwards does. `Date.now` cannot serve, as it runs ahead of it.
   */
  async tick(): Promise<number> {
    const path = join(this.path, 'clock');
    const read = (): number => {
      disk.writeFileSync(path, '.');
      return disk.lstatSync(path).ctimeMs;
    };
    const before = read();
    for (let waited = 0; read() <= before && waited < MAX_TICK_MS; waited++) await sleep(1);
    return disk.lstatSync(path).ctimeMs;
  }

  async remove(): Promise<void> {
    if (this.exists) await new Pacer().finish(removeSteps(this.path));
    this.forget();
    if (this.watchdog) await stopHelper(this.watchdog);
  }

  /** Kills the running program, if there is one, and removes the folder. */
  removeSync(): void {
    this.running?.signal('SIGKILL');
    if (this.exists) Array.from(removeSteps(this.path));
    this.forget();
    this.watchdog?.kill('SIGKILL');
  }

  private forget(): void {
    live.delete(this);
    if (live.size === 0) process.off('exit', removeAllAtExit);
  }
}
