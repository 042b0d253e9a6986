import { deepStrictEqual } from 'node:assert';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { KernelFs } from './kernel-fs';
import { blockingFace, fill, Observer, snapshot } from './observe';
import { sequence } from './sequences';

function pathsOf([method, first, second]) {
  if (method.startsWith('file.')) return [];
  if (method === 'symlink') return [second];
  return method === 'rename' || method === 'link' ? [first, second] : [first];
}

function removeLocked(path) {
  fs.chmodSync(path, 0o700);
  for (const entry of fs.readdirSync(path, { withFileTypes: true })) {
    if (entry.isDirectory()) removeLocked(join(path, entry.name));
    else fs.unlinkSync(join(path, entry.name));
  }
  fs.rmdirSync(path);
}

async function runSequence(subject, { fixture, calls, blocking }, tally) {
  const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'stratafs-kernel-')));
  const folder = () => fs.mkdtempSync(join(scratch, 'side-'));
  const kernel = new KernelFs(folder(), subject.hidden);
  const { ignore = {} } = subject;
  const observers = [];
  // Every other entry gets a hidden one beside it.
  const beside = fixture.filter((_, index) => subject.hidden && index % 2 === 0);
  const secrets = beside.map(({ path }) => ({ path: path.replace(/[^/]+$/, subject.hidden), text: path, mode: 0o644 }));
  let cleanUp = () => {};
  try {
    await fill(kernel, [...fixture, ...secrets]);
    const filled = async (empty) => {
      await fill(empty, [...fixture, ...secrets]);
      return empty;
    };
    const made = await subject.make({ filled, folder, kernel });
    cleanUp = made.cleanUp ?? cleanUp;
    const face = blocking ? blockingFace(made.fs) : made.fs;
    const [real, ours] = [new Observer(kernel, ignore), new Observer(face, ignore)];
    observers.push(real, ours);
    for (const [index, call] of calls.entries()) {
      if (pathsOf(call).some((path) => kernel.mayEscape(path))) continue;
      const expected = await real.outcome(call);
      deepStrictEqual({ index, call, outcome: await ours.outcome(call) }, { index, call, outcome: expected });
      const key = `${call[0]} ${expected?.error ?? 'ok'}`;
      tally[key] = (tally[key] ?? 0) + 1;
    }
    deepStrictEqual(await snapshot(face, ignore), await snapshot(kernel, ignore));
    await ours.closeAll();
    await made.finish?.(kernel);
  } finally {
    for (const observer of observers) await observer.closeAll();
    cleanUp();
    removeLocked(scratch);
  }
}

/**
 * Runs `examples` and then `runs` random sequences on `subject` and on a real folder, and throws at the first difference, shrunk.
 * Returns how often each call had each outcome.
 */
export async function compareWithKernel(subject, { runs, seed, examples = [] }) {
  const tally = {};
  const property = fc.asyncProperty(sequence, (calls) => runSequence(subject, calls, tally));
  await fc.assert(property, {
    numRuns: runs + examples.length,
    seed,
    examples: examples.map((each) => [each]),
    includeErrorInReport: true,
  });
  return tally;
}
