// Runs one program to its end: its input, its output, its time limit, and what it leaves running.
import type { ChildProcess } from 'node:child_process';
import { win32 } from 'node:path';
import { Readable, type Writable } from 'node:stream';
import { clearTimeout, setTimeout } from 'node:timers';
import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { realFs } from '../../backends/os/real-fs';
import { chunksOf, isStream } from '../../core/api/write-file';
import { codeOf } from '../../core/driver-error';
import { isErrorCode } from '../../core/error-codes';
import { FsError } from '../../core/fs-error';
import type { RunRequest, RunResult } from './options';
import { GRACE_MS, type Launch, ProcessTree } from './processes';
import type { Workdir } from './workdir';

/** How long a program's children may go on writing to its output once it has ended, as `tee` does. */
const LINGER_MS = 200;

/** `error`, with what is known of the run that it spoiled. */
export function withResult(error: unknown, result: RunResult): unknown {
  return error instanceof Error ? Object.assign(error, { result }) : error;
}

/** The error for a program that could not be started. */
export function cannotStart(command: string, error: unknown): unknown {
  const code = codeOf(error);
  if (!isErrorCode(code)) return error;
  const hint = /\s/.test(command) ? '; no shell is used, so give the arguments as an array' : '';
  const detail = code === 'ENOENT' ? `no such program${hint}` : undefined;
  return new FsError(code, { syscall: 'spawn', path: command, detail });
}

/** Whether `promise` settles within `ms`. */
function within(ms: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    promise.then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}

/** One of a program's outputs, collected or passed on. */
class Output {
  private readonly chunks: Buffer[] = [];
  private size = 0;
  private readonly closed: Promise<unknown>;

  constructor(
    private readonly pipe: Readable | null,
    private readonly sink: Writable | undefined,
    limit: number,
    private readonly fail: (error: unknown) => void,
    overflow: () => void,
  ) {
    this.closed = new Promise((resolve) => (pipe ? pipe.once('close', resolve) : resolve(undefined)));
    pipe?.on('error', fail).on('data', (chunk: Buffer) => {
      if (!sink && this.size < limit) this.chunks.push(chunk.subarray(0, limit - this.size));
      this.size += chunk.length;
      if (!sink && this.size > limit) overflow();
    });
    if (sink) pipe?.pipe(sink.on('error', fail), { end: false });
  }

  get text(): string {
    return Buffer.concat(this.chunks).toString();
  }

  linger(): Promise<boolean> {
    return within(LINGER_MS, this.closed);
  }

  /** Takes what is left in the pipe. A process that got away may hold it open, so silence counts as its end. */
  async drain(isWanted: () => boolean): Promise<void> {
    for (let seen = -1; isWanted() && (seen !== this.size || this.sink?.writableNeedDrain); ) {
      seen = this.size;
      if (await within(GRACE_MS / 4, this.closed)) break;
    }
    this.pipe?.unpipe().destroy();
    this.sink?.off('error', this.fail);
  }
}

function feed(stdin: Writable, input: NonNullable<RunRequest['input']>, fail: (error: unknown) => void): void {
  // A program need not read its input.
  stdin.on('error', () => {});
  if (!isStream(input)) return void stdin.end(input);
  const source = Readable.from({ [Symbol.asyncIterator]: () => chunksOf(input) }, { objectMode: false });
  source.on('error', fail).pipe(stdin);
  stdin.once('close', () => source.destroy());
}

/** Whether Windows has such a program. cross-spawn would hand any other text to cmd.exe, which may know it as a command. */
function existsOnWindows({ command, cwd, env }: Launch): boolean {
  const list = (name: string): string[] | undefined =>
    Object.entries(env)
      .findLast(([key]) => key.toUpperCase() === name)?.[1]
      .replaceAll('"', '')
      .split(';');
  const folders = /[\\/]/.test(command) ? [''] : ['', ...(list('PATH') ?? process.env.PATH?.split(';') ?? [])];
  const endings = ['', ...(list('PATHEXT') ?? ['.com', '.exe', '.bat', '.cmd'])];
  return folders.some((folder) =>
    endings.some((ending) => realFs.existsSync(win32.resolve(cwd, folder, command + ending))),
  );
}

/** Starts the program. It leads a process group, unless it shares a terminal, which it would then lose. */
async function start(request: RunRequest, { launch, scratch }: Workdir): Promise<[ChildProcess, ProcessTree]> {
  const stdio = request.stdio.map((each) => (typeof each === 'string' ? each : 'pipe'));
  if (stdio[0] === 'pipe' && request.input === undefined) stdio[0] = 'ignore';
  const detached = process.platform !== 'win32' && !stdio.some((each, fd) => each === 'inherit' && isatty(fd));
  const env = { ...launch.env, [scratch.marker]: '1' };
  if (process.platform === 'win32' && !existsOnWindows(launch)) throw cannotStart(request.command, { code: 'ENOENT' });
  try {
    const child = spawn(launch.command, launch.args, { cwd: launch.cwd, env, stdio, detached, windowsHide: true });
    if (child.pid === undefined) throw await new Promise((resolve) => child.once('error', resolve));
    return [child, new ProcessTree(child.pid, detached, scratch.marker, launch.namespace)];
  } catch (error) {
    throw cannotStart(request.command, error);
  }
}

/** Runs the program in `workdir`. When this settles, none of its processes is left. */
export async function runProgram(request: RunRequest, workdir: Workdir, signal: AbortSignal): Promise<RunResult> {
  signal.throwIfAborted();
  const [child, tree] = await start(request, workdir);
  workdir.scratch.guard(tree);

  let failure: { error: unknown } | undefined;
  let [timedOut, overflowed] = [false, undefined as string | undefined];
  let forceTimer: NodeJS.Timeout | undefined;
  const stop = (): void => {
    if (forceTimer) return;
    tree.signal(request.killSignal);
    forceTimer = setTimeout(() => tree.signal('SIGKILL'), GRACE_MS);
  };
  const fail = (error: unknown): void => {
    failure ??= { error };
    stop();
  };
  const onAbort = (): void => fail(signal.reason);
  const onTimeout = (): void => {
    timedOut = true;
    stop();
  };
  const outputs = (['stdout', 'stderr'] as const).map((name, index) => {
    const sink = request.stdio[index + 1];
    return new Output(child[name], typeof sink === 'object' ? sink : undefined, request.maxBuffer, fail, () => {
      overflowed ??= name;
      stop();
    });
  });
  if (child.stdin && request.input !== undefined) feed(child.stdin, request.input, fail);
  const timer = request.timeout > 0 ? setTimeout(onTimeout, request.timeout) : undefined;
  signal.addEventListener('abort', onAbort);
  if (signal.aborted) onAbort();

  await new Promise((resolve) => {
    // On Windows, cross-spawn reports a missing program in place of the exit.
    child.once('exit', resolve).once('error', (error) => resolve(fail(cannotStart(request.command, error))));
  });
  tree.noteExit();
  clearTimeout(timer);
  await Promise.all(outputs.map((output) => output.linger()));
  await tree.sweep();
  workdir.scratch.guard(undefined);
  await Promise.all(outputs.map((output) => output.drain(() => !failure)));
  clearTimeout(forceTimer);
  signal.removeEventListener('abort', onAbort);

  if (failure) throw failure.error;
  const [stdout = '', stderr = ''] = outputs.map((output) => output.text);
  const { exitCode, signalCode } = child;
  const result = { exitCode, signal: signalCode, stdout, stderr, timedOut, strategy: workdir.strategy, refused: [] };
  if (overflowed === undefined) return result;
  const message = `The program's ${overflowed} is longer than maxBuffer, which is ${request.maxBuffer} bytes`;
  throw withResult(Object.assign(new RangeError(message), { code: 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER' }), result);
}
