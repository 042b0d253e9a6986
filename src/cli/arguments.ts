// The command line of `stratafs`.
import { parseArgs } from 'node:util';
import type { RunStrategy } from '../sandbox/run/options';

export const HELP = `Usage: stratafs [OPTIONS] [FOLDER] -- COMMAND [ARGUMENTS]

Runs COMMAND in a sandbox over FOLDER (default: the current one), shows what it
changed, and asks file by file what to keep. The folder is not written before that.

  -y, --yes               Keep every change without asking, if the command succeeds
      --keep-failed       With --yes, keep the changes of a command that fails too
      --patch FILE        Write the changes as a patch for git apply, and do not ask.
                          "-" is standard output
      --hide PATTERN      Keep entries from the command; as in .gitignore, repeatable
      --read-only PATTERN Drop the command's changes to these entries; repeatable
      --timeout SECONDS   End the command after this long
      --strategy NAME     "overlay" or "copy". Default: overlay where it can be had
  -h, --help              Show this text

The exit code is the command's, or 124 after a timeout, 125 if stratafs itself fails,
126 if the command cannot be executed and 127 if it is not found.
Only FOLDER is protected: the command can still change the rest of the machine.

Example: stratafs -- prettier --write .`;

export interface Arguments {
  readonly folder: string;
  readonly command: string;
  readonly args: string[];
  readonly yes: boolean;
  readonly keepFailed: boolean;
  readonly patch: string | undefined;
  readonly hide: string[];
  readonly readOnly: string[];
  readonly timeoutMs: number;
  readonly strategy: RunStrategy | undefined;
}

/** Undefined if help was asked for. */
export function parseArguments(argv: readonly string[]): Arguments | undefined {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const [command, ...args] = argv.slice(end + 1);
  const own = argv.slice(0, end);
  if (argv.length === 0 || own.includes('--help') || own.includes('-h')) return undefined;
  if (!command) throw new Error('Give the command after "--", as in: stratafs -- prettier --write .');

  const { values, positionals } = parseArgs({
    args: own,
    allowPositionals: true,
    options: {
      yes: { type: 'boolean', short: 'y' },
      'keep-failed': { type: 'boolean' },
      patch: { type: 'string' },
      hide: { type: 'string', multiple: true },
      'read-only': { type: 'string', multiple: true },
      timeout: { type: 'string' },
      strategy: { type: 'string' },
    },
  });
  const { yes = false, 'keep-failed': keepFailed = false, patch, hide = [], timeout, strategy } = values;
  const [folder = '.', extra] = positionals;
  const timeoutMs = timeout === undefined ? 0 : Math.ceil(Number(timeout) * 1000);
  if (extra !== undefined) throw new Error(`Only one folder can come before "--", and "${extra}" is a second`);
  if (keepFailed && !yes) throw new Error('--keep-failed needs --yes');
  if (patch === '') throw new Error('--patch needs the name of a file');
  if (timeout !== undefined && !(timeoutMs > 0 && timeoutMs < 2 ** 31)) {
    throw new Error(`--timeout needs a number of seconds above 0 and below 2 million, not "${timeout}"`);
  }
  if (strategy !== undefined && strategy !== 'overlay' && strategy !== 'copy') {
    throw new Error(`--strategy is "overlay" or "copy", not "${strategy}"`);
  }
  return {
    folder,
    command,
    args,
    yes,
    keepFailed,
    patch,
    hide,
    readOnly: values['read-only'] ?? [],
    timeoutMs,
    strategy,
  };
}
