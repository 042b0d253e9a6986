// The work of the `stratafs` command: run in a sandbox, show the changes, and commit those that are wanted.
import { constants } from 'node:os';
import { delimiter, dirname, resolve } from 'node:path';
import { OsFs } from '../backends/os/os-fs';
import { isWithin } from '../core/paths';
import { openSandbox } from '../sandbox/open';
import type { RefusedChange, RunResult } from '../sandbox/run/options';
import type { Sandbox } from '../sandbox/sandbox';
import type { Arguments } from './arguments';
import { ask } from './ask';
import { count, type Item, itemsOf, shown } from './items';
import { Terminal } from './terminal';

export const EXIT = { timeout: 124, failure: 125, notExecutable: 126, notFound: 127, signal: 128 } as const;

const REASONS: Record<RefusedChange['reason'], string> = {
  hidden: 'it is hidden',
  readOnly: 'it is read-only',
  changed: 'it changed meanwhile',
  denied: 'permission was denied',
  unsupported: 'a sandbox cannot hold it',
};

const notes = new Terminal(process.stderr);

export function complain(text: string): void {
  notes.print(`stratafs: ${text}`, 'red');
}

function exitCodeOf({ exitCode, signal, timedOut }: RunResult): number {
  if (timedOut) return EXIT.timeout;
  return signal ? EXIT.signal + constants.signals[signal] : (exitCode ?? EXIT.failure);
}

async function run(box: Sandbox, given: Arguments, asks: boolean): Promise<RunResult> {
  // Piped input holds the answers, and a patch has standard output to itself.
  const stdin = asks && !process.stdin.isTTY ? 'ignore' : 'inherit';
  const stdout = given.patch === '-' ? process.stderr : 'inherit';
  const name = Object.keys(process.env).find((each) => each.toUpperCase() === 'PATH') ?? 'PATH';
  const path = [process.env[name], resolve(given.folder, 'node_modules/.bin')].filter(Boolean).join(delimiter);
  // On a terminal Ctrl-C reaches the command too, and is meant for it: what it did until then is still shown.
  const leaveToCommand = (): void => {};
  if (process.stderr.isTTY) process.on('SIGINT', leaveToCommand);
  try {
    const { command, args, timeoutMs: timeout, strategy } = given;
    return await box.run(command, args, {
      stdio: [stdin, stdout, 'inherit'],
      env: { [name]: path },
      timeout,
      strategy,
    });
  } finally {
    process.off('SIGINT', leaveToCommand);
  }
}

async function showAll(box: Sandbox, items: readonly Item[], out: Terminal): Promise<void> {
  const paths = items.filter((item) => !item.isSummary).map((item) => item.path);
  if (paths.length > 0) out.printPatch(await box.diff({ paths }));
  for (const item of items) if (item.isSummary) out.print(item.title, 'bold');
}

/**
 * Commits `kept`, and returns whether all of it could be. With `isWhole` it is all or nothing; otherwise only the
 * items in conflict are left out, so that one save during a review does not undo the other answers.
 */
async function commit(box: Sandbox, kept: readonly Item[], isWhole: boolean, out: Terminal): Promise<boolean> {
  const conflicts = kept.length > 0 ? await box.conflicts() : [];
  const free = kept.filter(({ path, from = path }) => {
    const own = conflicts.filter((conflict) => isWithin(path, conflict.path) || isWithin(from, conflict.path));
    for (const conflict of own)
      complain(
        `${shown(conflict.path)} was left as it is on the disk: ${conflict.code === 'ESTALE' ? REASONS.changed : conflict.reason}`,
      );
    return own.length === 0;
  });
  const applied = isWhole && free.length < kept.length ? [] : free;
  if (applied.length > 0) await box.commit({ paths: applied.map((item) => item.path) });
  out.print(applied.length > 0 ? `Kept ${count(applied.length, 'change')}.` : 'Kept nothing. The folder is untouched.');
  return applied.length === kept.length;
}

/** Returns the exit code. */
export async function review(given: Arguments): Promise<number> {
  const { folder, patch, yes } = given;
  const disk = new OsFs();
  if (!(await disk.dirExists(folder))) throw new Error(`${folder} is not a folder`);
  if (patch && patch !== '-' && (!(await disk.dirExists(dirname(patch))) || (await disk.dirExists(patch)))) {
    throw new Error(`The patch cannot be written to ${patch}`);
  }
  const out = patch === '-' ? notes : new Terminal(process.stdout);
  await using box = await openSandbox(folder, { hide: given.hide, readOnly: given.readOnly });

  const result = await run(box, given, !yes && !patch);
  const code = exitCodeOf(result);
  if (result.timedOut) complain('the command ran out of time');
  else if (code !== 0) complain(`the command ended with ${result.signal ?? `exit code ${code}`}`);
  for (const { path, reason } of result.refused) complain(`dropped the change to ${shown(path)}: ${REASONS[reason]}`);

  const items = await itemsOf(box);
  if (patch === '-') process.stdout.write(await box.diff());
  else if (patch) await disk.writeFile(patch, await box.diff());
  if (items.length === 0) out.print('The command changed nothing.');
  else if (patch && !yes) out.print(`The patch has ${count(items.length, 'change')}. The folder is untouched.`);
  else {
    if (yes && !patch) await showAll(box, items, out);
    const kept = !yes ? await ask(box, items, out) : code === 0 || given.keepFailed ? items : [];
    if (!(await commit(box, kept, yes, out))) return EXIT.failure;
  }
  return code;
}
