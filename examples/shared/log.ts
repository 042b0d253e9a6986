export type Log = (message: string, fields?: Record<string, unknown>) => void;

/** Writes one line of JSON for each message. A line that cannot be written is dropped. */
export function jsonLog(output: NodeJS.WritableStream): Log {
  // In `npm run kv | tee log`, Ctrl-C ends the reader first. The requests in flight must still finish.
  output.on('error', () => {});
  return (msg, fields) => output.write(`${JSON.stringify({ time: new Date(), msg, ...fields })}\n`);
}

/** What may be logged of an error, such as ENOSPC or Redis's OOM. The message itself can quote users' data. */
export function kindOf(error: unknown): string {
  const { code, message = '' } = error as NodeJS.ErrnoException;
  return code ?? /^[A-Z]{3,}\b/.exec(message)?.[0] ?? (error as Error).constructor.name;
}
