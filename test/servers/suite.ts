import { afterAll, beforeAll, describe, test } from 'vitest';

/**
 * A suite that needs a server of `kind`. `body` gets an object that holds the running server's fields once tests run.
 * If the server is not installed the suite is skipped, or fails when STRATAFS_REQUIRE_ALL is set.
 */
export function describeWithServer(kind, title, body) {
  const reason = kind.whyMissing();
  if (reason && process.env.STRATAFS_REQUIRE_ALL) {
    test(title, () => {
      throw new Error(reason);
    });
    return;
  }
  // Vitest hides the console of a file whose tests are all skipped.
  if (reason) process.stderr.write(`Skipping "${title}". ${reason}\n`);
  describe.skipIf(reason)(title, () => {
    const server = {};
    beforeAll(async () => {
      Object.assign(server, await kind.start());
    });
    afterAll(() => server.stop?.());
    body(server);
  });
}
