export type Log = (message: string, fields?: Record<string, unknown>) => void;

/** Writes one line of JSON for each message. */
export function jsonLog(output: NodeJS.WritableStream): Log {
  return (msg, fields) => output.write(`${JSON.stringify({ time: new Date(), msg, ...fields })}\n`);
}

/** What may be logged of an error, such as ENOSPC or Redis's OOM. The message itself can quote users' data. */
export function kindOf(error: unknown): string {
  const { code, message = '' } = error as NodeJS.ErrnoException;
  return code ?? /^[A-Z]{3,}\b/.exec(message)?.[0] ?? (error as Error).constructor.name;
}
