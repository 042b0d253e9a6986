// What `run` takes and gives back, and the checks on its arguments.

import { constants } from 'node:os';
import type { Writable } from 'node:stream';
import { type DataStream, isStream } from '../../core/api/write-file';
import { checkData, checkInteger, checkOptions, checkSignal, wrongType, wrongValue } from '../../core/arguments';
import type { Data } from '../../core/bytes';

/** How a program is shown the sandbox: through the kernel's overlayfs, or in a temp copy. */
export type RunStrategy = 'overlay' | 'copy';

/** `'pipe'` collects output, `'inherit'` shares this process's stream, and `'ignore'` is the null device. */
export type StdioMode = 'pipe' | 'inherit' | 'ignore';

/** Options of `run`. They follow `child_process` and execa. */
export interface RunOptions {
  /** The working directory, as a path in the sandbox. Default: its root. */
  readonly cwd?: string | undefined;
  /** Variables to add to this process's. A value of `undefined` removes one. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  /** With `false`, the program does not inherit this process's variables. */
  readonly extendEnv?: boolean | undefined;
  /** What the program reads from standard input. Default: nothing. */
  readonly input?: Data | DataStream | undefined;
  /** Ends the program and drops its changes. The call rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Milliseconds after which the program is ended and the result has `timedOut`. Default: 0, for no limit. */
  readonly timeout?: number | undefined;
  /** What the program is sent to end it. SIGKILL follows after 2 seconds. Default: `'SIGTERM'`. */
  readonly killSignal?: NodeJS.Signals | undefined;
  /** One mode for all, or one each for input, output and errors. A stream gets output as it comes, and is left open. */
  readonly stdio?: StdioMode | readonly [StdioMode, StdioMode | Writable, StdioMode | Writable] | undefined;
  /** The most bytes to collect from each output. Past it the program is ended and the call rejects. Default: 64 MiB. */
  readonly maxBuffer?: number | undefined;
  /** Default: `'overlay'` where it can be had, otherwise `'copy'`. One that is named and cannot be had gives ENOTSUP. */
  readonly strategy?: RunStrategy | undefined;
}

/** A change that the program made and the sandbox did not take. For a folder, it stands for all below. */
export interface RefusedChange {
  /** The entry's path in the sandbox. */
  readonly path: string;
  /**
   * `'changed'`: other code changed the path in the sandbox during the run. `'denied'`: the user may not read or
   * write it. `'unsupported'`: the sandbox cannot hold such an entry, as with a socket.
   */
  readonly reason: 'hidden' | 'readOnly' | 'changed' | 'denied' | 'unsupported';
}

/** How a program ended. Its changes are in the sandbox, whatever its exit code. */
export interface RunResult {
  /** Null if a signal ended the program. */
  readonly exitCode: number | null;
  /** The signal that ended the program, or null. */
  readonly signal: NodeJS.Signals | null;
  /** The output as UTF-8 text, with its last newline. Empty unless it was collected. */
  readonly stdout: string;
  /** As `stdout`, for standard error. */
  readonly stderr: string;
  /** Whether `timeout` was reached. */
  readonly timedOut: boolean;
  /** The way that was used. */
  readonly strategy: RunStrategy;
  /** The changes that were left out, sorted by path. */
  readonly refused: RefusedChange[];
}

/** A call of `run`, checked and with its defaults. */
export interface RunRequest {
  readonly command: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
  readonly input: Data | DataStream | undefined;
  readonly signal: AbortSignal | undefined;
  readonly timeout: number;
  readonly killSignal: NodeJS.Signals;
  readonly stdio: readonly [StdioMode, StdioMode | Writable, StdioMode | Writable];
  readonly maxBuffer: number;
  readonly strategy: RunStrategy | undefined;
}

const MODES: readonly unknown[] = ['pipe', 'inherit', 'ignore'];
const DEFAULT_MAX_BUFFER = 64 * 1024 * 1024;
/** V8's longest string. */
const MAX_TEXT = 2 ** 29 - 24;
/** The longest delay of a timer. */
const MAX_TIMEOUT = 2 ** 31 - 1;

function checkText(text: unknown, name: string): string {
  if (typeof text !== 'string') throw wrongType(name, 'a string', text);
  if (text.includes('\0')) throw wrongValue(name, 'a string without null bytes', text);
  return text;
}

function checkEnv(env: RunOptions['env'], extendEnv: unknown): Record<string, string> {
  if (typeof extendEnv !== 'boolean') throw wrongType('options.extendEnv', 'a boolean', extendEnv);
  const all = Object.entries({ ...(extendEnv ? process.env : {}), ...checkOptions(env, 'options.env') });
  const set = all.filter(([, value]) => value !== undefined);
  return Object.fromEntries(set.map(([name, value]) => [name, checkText(value, `options.env.${name}`)]));
}

function checkStdio(stdio: RunOptions['stdio'], hasInput: boolean): RunRequest['stdio'] {
  // `input` has the better claim to standard input than a mode that is given for all three.
  const all: unknown = typeof stdio === 'string' ? [hasInput ? 'pipe' : stdio, stdio, stdio] : stdio;
  const fits = (each: unknown, index: number): boolean =>
    MODES.includes(each) || (index > 0 && typeof (each as Writable | undefined)?.write === 'function');
  if (!Array.isArray(all) || all.length !== 3 || !all.every(fits)) {
    throw wrongValue('options.stdio', '"pipe", "inherit", "ignore", or three of them with streams for output', stdio);
  }
  if (hasInput && all[0] !== 'pipe') throw wrongValue('options.stdio[0]', '"pipe" when there is input', all[0]);
  return all as unknown as RunRequest['stdio'];
}

export function checkRun(command: string, args: readonly string[] = [], options?: RunOptions): RunRequest {
  if (checkText(command, 'command') === '') throw wrongValue('command', 'the name or path of a program', command);
  if (!Array.isArray(args)) throw wrongType('args', 'an array of strings', args);
  const {
    cwd = '/',
    env,
    extendEnv = true,
    input,
    signal,
    timeout = 0,
    killSignal = 'SIGTERM',
    stdio = 'pipe',
    maxBuffer = DEFAULT_MAX_BUFFER,
    strategy,
    ...others
  } = checkOptions(options);
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw wrongValue('options', 'an object with only the options of run()', unknown);
  if (!Object.hasOwn(constants.signals, killSignal))
    throw wrongValue('options.killSignal', 'a signal name', killSignal);
  if (strategy !== undefined && strategy !== 'overlay' && strategy !== 'copy') {
    throw wrongValue('options.strategy', '"overlay" or "copy"', strategy);
  }
  return {
    command,
    args: Array.from(args, (arg, index) => checkText(arg, `args[${index}]`)),
    cwd: checkText(cwd, 'options.cwd'),
    env: checkEnv(env, extendEnv),
    input: input === undefined || isStream(input) ? input : checkData(input, 'options.input'),
    signal: checkSignal(signal),
    timeout: checkInteger(timeout, 'options.timeout', 0, MAX_TIMEOUT),
    killSignal,
    stdio: checkStdio(stdio, input !== undefined),
    maxBuffer: checkInteger(maxBuffer, 'options.maxBuffer', 0, MAX_TEXT),
    strategy,
  };
}
