// When results come, what a signal stops, and what a stack shows.
import { attempt, inEach, nextImmediate } from '../both-sides';
import { FORMS, invoke } from '../side';

const ASYNC_FORMS = ['callback', 'promise'];
const LARGE = 3 * 2 ** 20;

/** Makes a call, and aborts it at the moment that `abortWhen` picks. */
function aborted(abortWhen, call) {
  const controller = new AbortController();
  if (!abortWhen) controller.abort();
  const outcome = attempt(() => call(controller.signal));
  abortWhen?.(() => controller.abort());
  return outcome;
}

const atOnce = (abort) => abort();
const contentOf = (fs, path) => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : 'missing');

export default {
  'an immediate runs between two awaited calls': (fs) =>
    inEach(ASYNC_FORMS, async (form) => {
      let hasRun = false;
      await invoke(fs, form, 'stat', ['f']);
      setImmediate(() => {
        hasRun = true;
      });
      await invoke(fs, form, 'stat', ['f']);
      return hasRun;
    }),

  'an abort before or during readFile rejects': (fs) => {
    fs.writeFileSync('large', Buffer.alloc(LARGE));
    return inEach(FORMS, async (form) => {
      const read = (signal) => Promise.resolve(invoke(fs, form, 'readFile', ['large', { signal }])).then(() => 'read');
      const outcomes = [];
      for (const when of [undefined, atOnce, process.nextTick, setImmediate]) outcomes.push(await aborted(when, read));
      return outcomes;
    });
  },

  'an abort during readFile of a handle rejects': async (fs) => {
    const handle = await fs.promises.open('f');
    const outcome = await aborted(process.nextTick, (signal) => handle.readFile({ signal }));
    await handle.close();
    return outcome;
  },

  'what an aborted writeFile leaves': (fs) =>
    inEach(FORMS, async (form) => {
      const outcomes = [];
      for (const when of [undefined, atOnce, process.nextTick]) {
        for (const [method, path, flush] of [
          ['writeFile', 'f'],
          ['writeFile', 'new'],
          ['appendFile', 'f'],
          ['writeFile', 'f', true],
        ]) {
          fs.writeFileSync('f', 'old');
          fs.rmSync('new', { force: true });
          const outcome = await aborted(when, (signal) => invoke(fs, form, method, [path, 'new', { signal, flush }]));
          outcomes.push([outcome, contentOf(fs, path)]);
        }
      }
      return outcomes;
    }),

  'what an aborted write to a handle leaves': (fs) =>
    inEach([3, LARGE], async (size) => {
      const handle = await fs.promises.open('new', 'w');
      const outcome = await aborted(process.nextTick, (signal) => handle.writeFile(Buffer.alloc(size), { signal }));
      await handle.close();
      return [outcome, fs.statSync('new').size];
    }),

  'what an aborted write of chunks leaves': async (fs) => {
    const controller = new AbortController();
    async function* chunks() {
      yield 'first';
      controller.abort();
      yield 'second';
    }
    return [
      await attempt(() => fs.promises.writeFile('f', chunks(), { signal: controller.signal })),
      contentOf(fs, 'f'),
    ];
  },

  'a signal given to stat': (fs) =>
    inEach(FORMS, (form) =>
      inEach(['stat', 'lstat'], async (method) => [
        await aborted(undefined, (signal) => invoke(fs, form, method, ['f', { signal }])),
        await aborted(atOnce, (signal) => invoke(fs, form, method, ['f', { signal }])),
      ]),
    ),

  'the stack of an error names the caller': (fs) => {
    const calls = [
      ['stat', 'no'],
      ['rm', 'd'],
      ['rm', 'no'],
      ['mkdir', 'f/a', { recursive: true }],
      ['chmod', 'f', -1],
      ['cp', 'no', 'new'],
    ];
    async function theCaller(form, [method, ...args]) {
      const { stackTraceLimit } = Error;
      Error.stackTraceLimit = 10;
      try {
        await (form === 'sync' ? fs[`${method}Sync`] : fs.promises[method])(...args);
      } catch (error) {
        return [String(error), error.stack.includes('theCaller')];
      } finally {
        Error.stackTraceLimit = stackTraceLimit;
      }
    }
    // Node's promise forms of rm and cp lose the caller, in callbacks of their own.
    const keepsCaller = (form) => calls.filter(([method]) => form === 'sync' || !['rm', 'cp'].includes(method));
    return inEach(['sync', 'promise'], (form) => inEach(keepsCaller(form), (call) => theCaller(form, call)));
  },

  'a Dir refuses blocking calls while a read is under way, and all calls once it is closed': async (fs) => {
    const dir = fs.opendirSync('d/e');
    const reading = dir.read();
    const during = await Promise.all([attempt(() => dir.readSync()), attempt(() => dir.closeSync())]);
    const entries = [(await reading).name, await dir.read()];
    await nextImmediate();
    await dir.close();
    const calls = [
      () => dir.read(),
      () => dir.read(() => {}),
      () => dir.readSync(),
      () => dir.close(),
      () => fs.opendir('d'),
    ];
    return [during, entries, await Promise.all(calls.map(attempt)), dir.constructor === fs.Dir];
  },
};
