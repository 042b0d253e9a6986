import { type Flags, helpFor, type Program, parseFlags, UsageError, type Values } from './flags';
import { jsonLog, type Log } from './log';

export interface Context<F extends Flags> {
  readonly flags: Values<F>;
  readonly log: Log;
  /** Resolves at the first SIGINT or SIGTERM. */
  readonly stopping: Promise<unknown>;
}

/** Runs `main` as this process. A failure is one line on stderr, and exit code 2 for bad flags or 1 for the rest. */
export async function run<F extends Flags>(
  program: Program<F>,
  main: (context: Context<F>) => Promise<void>,
): Promise<void> {
  // The listeners stay: under `npm run`, one Ctrl-C arrives twice, from the terminal and from npm.
  const stopping = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  // Left to end by itself, Node removes the listeners first, and a late second signal would kill it.
  process.once('beforeExit', () => process.exit());
  try {
    const flags = parseFlags(program, process.argv.slice(2), process.env);
    if (flags) await main({ flags, log: jsonLog(process.stdout), stopping });
    else console.log(helpFor(program));
  } catch (error) {
    const isUsage = error instanceof UsageError;
    console.error(`${program.name}: ${explain(error).replace(/\s+/g, ' ')}${isUsage ? ' (see --help)' : ''}`);
    process.exitCode = isUsage ? 2 : 1;
  }
}

function explain(error: unknown): string {
  // Node gives an error without a message when every address of a host has refused.
  if (error instanceof AggregateError) return explain(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** Runs one step of starting up. If it fails, the error reads "cannot <what>: <why>". */
export async function attempt<T>(what: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (cause) {
    throw new Error(`cannot ${what}: ${explain(cause)}`, { cause });
  }
}
