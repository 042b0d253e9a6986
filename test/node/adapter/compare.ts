import { deepStrictEqual, ok } from 'node:assert';
import realFs from 'node:fs';
import { join } from 'node:path';
import { MemMapFs } from 'stratafs';
import { createAdapter } from '../../../src/node/adapter';
import { agreed, failedPartWay, isLeftOut } from './differences';
import { MAX_CLIMB } from './sequences';
import { Side, summarize } from './side';

/**
 * Makes `calls` on node:fs below the real folder `parent`, and on the adapter at the same path in memory, and throws at
 * the first difference. Outcomes are counted in `tally`.
 */
export async function compareWithNode(parent, form, calls, tally = {}, memory = new MemMapFs()) {
  const scratch = realFs.mkdtempSync(join(parent, 'run-'));
  const root = join(scratch, ...Array(MAX_CLIMB).fill('up'));
  const adapted = createAdapter(memory, { cwd: process.cwd }).fs;
  const [real, ours] = [realFs, adapted].map((fs) => new Side(fs, form, root));
  for (const { fs } of [real, ours]) fs.mkdirSync(root, { recursive: true });
  adapted.chmodSync(scratch, 0o700);
  const before = process.cwd();
  process.chdir(root);
  try {
    for (const [index, call] of calls.entries()) {
      const [method, ...args] = real.materialize(call);
      if (isLeftOut(form, method, args)) continue;
      const expected = agreed(method, await real.outcome(call, form));
      const actual = agreed(method, await ours.outcome(call, form));
      if (failedPartWay(method, args, expected)) return ok(actual.error, 'the copy should have failed');
      deepStrictEqual({ index, call, ...actual }, { index, call, ...expected });
      const key = `${call[0]} ${expected.error?.code ?? 'ok'}`;
      tally[key] = (tally[key] ?? 0) + 1;
    }
    deepStrictEqual(treeOf(adapted, scratch), treeOf(realFs, scratch));
  } finally {
    process.chdir(before);
    await real.closeAll();
    await ours.closeAll();
  }
}

/** All at and below `path`. What is locked is opened first, which also lets the real folder be removed. */
function treeOf(fs, path) {
  const stats = fs.lstatSync(path);
  if (stats.isSymbolicLink()) return [summarize(stats), fs.readlinkSync(path)];
  fs.chmodSync(path, 0o700);
  if (stats.isFile()) return [summarize(stats), fs.readFileSync(path, 'hex')];
  return [
    summarize(stats),
    Object.fromEntries(fs.readdirSync(path).map((name) => [name, treeOf(fs, join(path, name))])),
  ];
}
