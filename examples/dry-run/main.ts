// Edits a real folder inside a sandbox, shows what would change, and touches the disk only when told to.
import { OsFs } from 'stratafs';
import { openSandboxSync } from 'stratafs/sandbox';
import { printPatch } from './diff';
import { editTree } from './edit';
import { HELP, type Options, parseOptions } from './options';
import { complain, say } from './terminal';

const files = (count: number): string => `${count} ${count === 1 ? 'file' : 'files'}`;

function dryRun(options: Options): void {
  const { folder, find, replace, paths } = options;
  if (!new OsFs().dirExistsSync(folder)) throw new Error(`${folder} is not a folder`);
  using sandbox = openSandboxSync(folder, { readOnly: ['.git'] });

  say(`Replacing "${find}" with "${replace}" in ${options.globs.join(' ')} under ${folder}`);
  const { searched, leftAlone, failures } = editTree(sandbox, options);
  const unchanged = paths?.find((path) => sandbox.changesSync(path).length === 0);
  if (unchanged !== undefined) throw new Error(`nothing would change in ${unchanged}, which --only names`);
  const changes = sandbox.changesSync({ paths });
  const others = sandbox.changesSync().length - changes.length;
  printPatch(sandbox.diffSync({ paths }), find);
  say('');
  for (const note of leftAlone) say(`Left alone: ${note}`);
  if (others > 0) say(`Left out by --only: ${files(others)}`);
  for (const failure of failures) complain(failure);
  if (failures.length > 0) {
    throw new Error(`${files(failures.length)} could not be edited, so nothing was written; --ignore leaves files out`);
  }

  const count = `${changes.length} of ${files(searched)}`;
  if (changes.length === 0) say(`Nothing to change in ${files(searched)}.`);
  else if (options.commit) {
    sandbox.commitSync({ paths });
    say(`Changed ${count} on the disk.`);
  } else say(`${count} would change. The disk is untouched: add --commit to write them.`);
}

function main(): number {
  let options: Options | undefined;
  try {
    options = parseOptions(process.argv.slice(2));
    if (options) dryRun(options);
    else console.log(HELP);
    return 0;
  } catch (error) {
    const { message } = error as Error;
    complain(options ? message : `${message.replaceAll('\n', ' ')} (see --help)`);
    return options ? 1 : 2;
  }
}

// A reader such as `head` may leave before the diff ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});
process.exitCode = main();
