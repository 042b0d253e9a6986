import { defineFs } from 'stratafs';
import { checkFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { CHECKS } from '../../../src/testing/conformance/checks/all';
import { BROKEN_BACKENDS } from './broken-backends';
import { tableMethods } from './stores';

/** Runs one check, in the async form only. */
function runOnly(check, makeMethods) {
  const others = CHECKS.filter(({ name }) => name !== check);
  return checkFs(() => defineFs(makeMethods()), {
    skip: Object.fromEntries(others.map(({ name }) => [name, 'not now'])),
  });
}

describe.each(Object.entries(BROKEN_BACKENDS))('%s', (check, backends) => {
  test('passes the intact backend', async () => {
    expect((await runOnly(check, tableMethods)).passed).toEqual([check]);
  });

  test.each(Object.entries(backends))('finds that %s', async (_, makeMethods) => {
    const { message } = await runOnly(check, makeMethods).catch((error) => error);
    expect(message).toContain(`failed 1 of 1 checks:\n  ${check}\n`);
    // A slip in the planted bug itself would fail any check.
    expect(message).not.toMatch(/TypeError|ReferenceError/);
  });
});
