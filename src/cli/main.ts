#!/usr/bin/env node
// The `stratafs` command.
import { FsError } from '../core/fs-error';
import { type Arguments, HELP, parseArguments } from './arguments';
import { complain, EXIT, review } from './review';

async function main(): Promise<number> {
  let given: Arguments | undefined;
  try {
    given = parseArguments(process.argv.slice(2));
    if (given) return await review(given);
    console.log(HELP);
    return 0;
  } catch (error) {
    const { message } = error as Error;
    if (!(error instanceof FsError && error.syscall === 'spawn')) {
      for (const line of (given ? message : `${message} (see --help)`).split('\n')) complain(line);
      return EXIT.failure;
    }
    complain(
      `${given?.command}: ${error.code === 'ENOENT' ? 'command not found' : `cannot be executed (${error.code})`}`,
    );
    return error.code === 'ENOENT' ? EXIT.notFound : EXIT.notExecutable;
  }
}

// A reader such as `head` may leave early, which must not stop a commit halfway.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});
main().then((code) => {
  process.exitCode = code;
});
