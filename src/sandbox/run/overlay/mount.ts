// Mounts the kernel's overlayfs over a folder, in a mount namespace that only the program enters.
import type { ChildProcess } from 'node:child_process';
import { posix } from 'node:path';
import { realFs } from '../../../backends/os/real-fs';
import { FsError } from '../../../core/fs-error';
import { isWithin, join } from '../../../core/paths';
import { disk, lookAt } from '../host';
import type { RunRequest } from '../options';
import type { Launch } from '../processes';
import { cannotStart } from '../program';
import { SYSTEM_PATH, startHelper, stopHelper } from '../scratch';

/** The overlay cannot be had here. A copy still can. */
export class NoOverlay extends FsError {
  constructor(reason: string) {
    super('ENOTSUP', { syscall: 'mount', detail: `the overlay strategy cannot be used: ${reason}` });
  }
}

/** The names in the scratch folder. Mount options name them alone, so no path has to be escaped. */
export const LAYERS = { pending: 'pending', base: 'base', upper: 'upper', work: 'work' } as const;

/** `volatile` spares the flush of the whole disk that an unmount would wait for. */
const OPTIONS = `userxattr,volatile,lowerdir=${LAYERS.pending}:${LAYERS.base},upperdir=${LAYERS.upper},workdir=${LAYERS.work}`;

/**
 * Mounts at $1, enters $2, says whether one of the other arguments can be executed, and holds the namespace open until
 * its input ends. The program is looked for here because nsenter's own failure looks like any exit code.
 */
const HOLDER = `
mount -n -i -t overlay -o ${OPTIONS} stratafs "$1" && cd "$2" || exit
shift 2
answer=ENOENT
for file; do
  if [ -f "$file" ] && [ -x "$file" ]; then answer=found; break; elif [ -e "$file" ]; then answer=EACCES; fi
done
echo $answer
read -r _`;

/** Root needs no user namespace, and without one it can change every user's files. */
const AS_ROOT = { unshare: ['--mount'], nsenter: ['--mount'] };
/** The user keeps their own id. The capabilities that the mount takes do not reach the program. */
const AS_USER = {
  unshare: ['--mount', '--map-current-user', '--keep-caps'],
  nsenter: ['--mount', '--user', '--preserve-credentials'],
};

function findTool(name: string): string {
  const found = SYSTEM_PATH.split(':').find((dir) => lookAt(join(dir, name)));
  if (found === undefined) throw new NoOverlay(`${name} is not installed`);
  return join(found, name);
}

function mountPoints(): string[] {
  const lines = lookAt('/proc/self/mountinfo') && disk.readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
  if (!lines) throw new NoOverlay('/proc is not mounted');
  const toChar = (_: string, octal: string): string => String.fromCharCode(Number.parseInt(octal, 8));
  return lines.map((line) => (line.split(' ')[4] ?? '').replace(/\\([0-7]{3})/g, toChar));
}

/** Throws `NoOverlay` for what can be told without trying. */
export function checkMountable(folder: string | undefined): asserts folder is string {
  if (process.platform !== 'linux') throw new NoOverlay('it needs Linux');
  if (folder === undefined) throw new NoOverlay('the base is not a folder on the disk');
  if (process.getuid?.() !== process.geteuid?.()) throw new NoOverlay('the real and the effective user differ');
  for (const tool of ['unshare', 'nsenter', 'mount']) findTool(tool);
  // An overlay shows the bare mount point in place of what is mounted there.
  if (mountPoints().some((point) => point !== folder && isWithin(folder, point))) {
    throw new NoOverlay('another file system is mounted inside the folder');
  }
}

/** The helper's first line of output. If it ends without one, rejects with what it complained of. */
function firstLine(helper: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let complaint = '';
    helper.stdout?.once('data', (line) => resolve(String(line).trim()));
    helper.stderr?.on('data', (text) => {
      complaint += text;
    });
    helper.once('error', (error) => reject(new NoOverlay(error.message)));
    helper.once('close', () => reject(new NoOverlay(complaint.split('\n')[0] || 'a helper program failed')));
  });
}

/** Makes the device by which the kernel knows a removed name. Node has no call for it. */
export async function makeWhiteout(path: string): Promise<void> {
  const helper = startHelper('sh', ['-c', 'mknod "$1" c 0 0 && echo made', 'sh', path]);
  await firstLine(helper).finally(() => stopHelper(helper));
}

/** The paths at which execvp(3) looks for `command`. */
function candidates({ command, env }: RunRequest): string[] {
  return command.includes('/')
    ? [command]
    : (env.PATH ?? '/bin:/usr/bin').split(':').map((dir) => `${dir || '.'}/${command}`);
}

export class Mount {
  private constructor(
    private readonly holder: ChildProcess,
    private readonly descriptor: number,
    readonly launch: Launch,
  ) {}

  /** Mounts the layers in `scratch` at `folder`. `request.cwd` is a real path. */
  static async open(scratch: string, folder: string, request: RunRequest): Promise<Mount> {
    if (process.getuid?.() === 0) {
      try {
        return await Mount.openAs(AS_ROOT, scratch, folder, request);
      } catch (error) {
        if (!(error instanceof NoOverlay)) throw error;
      }
    }
    // A user namespace knows one user and one group, and the kernel will not copy up an entry of any other.
    const { uid, gid } = disk.lstatSync(folder);
    if (uid !== process.getuid?.() || gid !== process.getgid?.()) {
      throw new NoOverlay('the folder belongs to another user or group');
    }
    return Mount.openAs(AS_USER, scratch, folder, request);
  }

  private static async openAs(
    how: typeof AS_USER,
    scratch: string,
    folder: string,
    request: RunRequest,
  ): Promise<Mount> {
    const cwd = posix.resolve(folder, `.${request.cwd}`);
    const script = ['sh', '-c', HOLDER, 'stratafs-mount', folder, cwd, ...candidates(request)];
    const holder = startHelper(findTool('unshare'), [...how.unshare, ...script], scratch);
    try {
      const answer = await firstLine(holder);
      if (answer !== 'found') throw cannotStart(request.command, { code: answer });
      const pid = holder.pid as number;
      const launch = {
        command: findTool('nsenter'),
        // With no path, --wd takes the holder's folder. A path would be opened outside the namespace, on the real disk.
        args: [`--target=${pid}`, ...how.nsenter, '--wd', '--', request.command, ...request.args],
        cwd: '/',
        env: { ...request.env, PWD: cwd },
        namespace: { id: disk.readlinkSync(`/proc/${pid}/ns/mnt`), holder: pid },
      };
      return new Mount(holder, realFs.openSync(`/proc/${pid}/root${folder}`, 'r'), launch);
    } catch (error) {
      await stopHelper(holder);
      const isLookRefused = error instanceof Error && 'syscall' in error && error.syscall !== 'spawn';
      throw isLookRefused && !(error instanceof NoOverlay) ? new NoOverlay(error.message) : error;
    }
  }

  /** The mounted tree as this process reaches it. It stays there if the program kills the holder. */
  get root(): string {
    return `/proc/self/fd/${this.descriptor}/.`;
  }

  /** The mount goes with the last process in its namespace. */
  async close(): Promise<void> {
    realFs.closeSync(this.descriptor);
    await stopHelper(this.holder);
  }
}
