// Gives access to the response headers that the SDK does not report.
import type { GetObjectCommand, HeadObjectCommand } from '@aws-sdk/client-s3';

export type RawHeaders = Record<string, string | undefined>;

/** Shows `inspect` the headers of each answer to `command`, before the SDK reads them. It may change them. */
export function onHeaders(command: GetObjectCommand | HeadObjectCommand, inspect: (headers: RawHeaders) => void): void {
  (command as GetObjectCommand).middlewareStack.add(
    (next) => async (request) => {
      const result = await next(request);
      inspect((result.response as { headers: RawHeaders }).headers);
      return result;
    },
    // The last step before the wire, and so the first to see the answer.
    { step: 'deserialize', priority: 'low' },
  );
}
