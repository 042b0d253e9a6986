import type { WatchEvent } from '../../../core/api/watch';
import { group } from '../check';
import type { Trial } from '../trial';

const PATIENCE_MS = 5000;

/** An async filesystem takes a while to begin watching `dir`, so a file there is changed until `firstEvent` comes. */
async function warmUp({ fs }: Trial, dir: string, firstEvent: Promise<unknown>): Promise<void> {
  const heard = firstEvent.then(() => true);
  // It may fail while a write is awaited, and is then thrown by the race.
  heard.catch(() => {});
  const pause = (): Promise<boolean> => new Promise((resolve) => setTimeout(resolve, 50, false));
  const deadline = Date.now() + PATIENCE_MS;
  do await fs.writeFile(`${dir}/warm-up`, 'x');
  while (!(await Promise.race([heard, pause()])) && Date.now() < deadline);
}

/** Starts a watch. `until` waits for events such as `'added /w/f'`, and returns all that came before them. */
async function watch(trial: Trial, path: string, recursive: boolean) {
  const events = trial.raw.watch(trial.path(path), { recursive });
  trial.opened({ close: async () => void (await events.return?.()) });
  if (!trial.can.sync) await warmUp(trial, path, events.next());
  const spell = (event: WatchEvent): string => `${event.kind} ${event.path}`;
  return async function until(...expected: string[]): Promise<string[]> {
    const awaited = new Set(expected.map((event) => event.replace(/\/.*/, trial.path)));
    const seen: string[] = [];
    const timer = setTimeout(() => events.return?.(), PATIENCE_MS);
    try {
      while (awaited.size > 0) {
        const next = await events.next();
        if (next.done) break;
        seen.push(spell(next.value));
        awaited.delete(spell(next.value));
      }
    } finally {
      clearTimeout(timer);
    }
    for (const event of awaited) trial.failure(`the event "${event}" did not come`);
    return seen;
  };
}

export const watching = group('watch', [
  {
    name: 'reports changes in a folder',
    needs: ['watch'],
    given: { '/w/old': 'old', '/w/sub': null },
    async run(trial) {
      const { fs, equal } = trial;
      const until = await watch(trial, '/w', false);
      await fs.writeFile('/w/sub/deep', 'deep');
      await fs.writeFile('/w/new', 'new');
      const deep = (await until('added /w/new')).filter((event) => event.endsWith('/deep'));
      equal(deep, [], 'what a plain watch reports from further down');
      await fs.writeFile('/w/old', 'changed');
      await until('modified /w/old');
      await fs.rename('/w/old', '/w/moved');
      await until('removed /w/old', 'added /w/moved');
      await fs.remove('/w/new');
      await until('removed /w/new');
    },
  },
  {
    name: 'sees into a folder that was just made',
    needs: ['watch'],
    given: { '/w': null },
    async run(trial) {
      const until = await watch(trial, '/w', true);
      await trial.fs.mkdir('/w/n');
      await trial.fs.writeFile('/w/n/f', 'f');
      await until('added /w/n', 'added /w/n/f');
    },
  },
  {
    name: 'ends on a signal, and refuses a missing path',
    needs: ['watch'],
    asyncOnly: true,
    async run(trial) {
      const { raw, path, equal, fails } = trial;
      trial.calling('watch("/checkfs-no-such-name")');
      await fails('ENOENT', raw.watch(path('/checkfs-no-such-name')).next());
      const controller = new AbortController();
      const next = raw.watch(path('/'), { signal: controller.signal }).next();
      controller.abort();
      equal((await next).done, true, 'whether an aborted watch is done');
    },
  },
]);
