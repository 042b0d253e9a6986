import type { Fs } from '../../../core/api/fs';
import { group, Skip } from '../check';
import { FIXTURE_TIME } from '../fixture';

/** An access time in the past would be replaced wherever `stat` itself reads the file. */
const FUTURE = Date.UTC(2037, 0, 1);
const DAY_MS = 86_400_000;

async function modeOf(fs: Fs, path: string): Promise<string> {
  return ((await fs.stat(path)).mode & 0o7777).toString(8);
}

/** Who the filesystem acts as shows in who owns what it has made. */
async function requireOrdinaryUser(fs: Fs, made: string): Promise<void> {
  if ((await fs.stat(made)).uid === 0) throw new Skip('the filesystem acts as root');
}

export const metadata = group('metadata', [
  {
    name: 'modes are kept',
    needs: ['permissions'],
    given: {},
    async run({ fs, equal, fails }) {
      await fs.writeFile('/f', 'f', { mode: 0o600 });
      await (await fs.open('/g', 'w', 0o700)).close();
      await fs.mkdir('/d', 0o700);
      await fs.mkdirAll('/e/e', 0o700);
      equal(await modeOf(fs, '/f'), '600');
      for (const path of ['/g', '/d', '/e', '/e/e']) equal(await modeOf(fs, path), '700');
      await fs.chmod('/f', 0o767);
      await fs.writeFile('/f', 'plain', { mode: 0o600 });
      await fs.writeFile('/f', 'atomic', { atomic: true });
      await fs.rename('/f', '/moved');
      equal(await modeOf(fs, '/moved'), '767', 'the mode after chmod, two writes and a rename');
      await fails('ENOENT', fs.chmod('/no', 0o600));
    },
  },
  {
    name: 'owners are kept',
    needs: ['owners'],
    given: { '/f': 'f' },
    async run({ fs, equal, fails }) {
      const owner = async (): Promise<number[]> => fs.stat('/f').then(({ uid, gid }) => [uid, gid]);
      const before = await owner();
      await fs.chown('/f', -1, -1);
      equal(await owner(), before);
      await fails('ENOENT', fs.chown('/no', -1, -1));
      if (before[0] !== 0) return fails('EPERM', fs.chown('/f', 0, 0));
      await fs.chown('/f', 1234, 5678);
      await fs.chown('/f', -1, 4321);
      equal(await owner(), [1234, 4321]);
    },
  },
  {
    name: 'times are kept',
    needs: ['times'],
    given: { '/d': null, '/f': 'f' },
    async run({ fs, can, equal, fails }) {
      for (const path of ['/d', '/f']) {
        await fs.chtimes(path, new Date(FUTURE), FIXTURE_TIME);
        const { atimeMs, mtimeMs } = await fs.stat(path);
        // A store that is no disk, and so has no live handles, may keep one time and show it as both.
        const hasOneTime = !can.liveHandles && atimeMs === mtimeMs;
        equal({ atimeMs, mtimeMs }, { atimeMs: hasOneTime ? FIXTURE_TIME : FUTURE, mtimeMs: FIXTURE_TIME });
      }
      await fs.readFile('/f');
      await fs.rename('/f', '/g');
      equal((await fs.stat('/g')).mtimeMs, FIXTURE_TIME, 'the mtime after a read and a rename');
      await fs.writeFile('/g', 'new');
      equal((await fs.stat('/g')).mtimeMs === FIXTURE_TIME, false, 'whether the mtime stayed through a write');
      await fails('ENOENT', fs.chtimes('/no', 0, 0));
    },
  },
  {
    name: 'a write shows in stat',
    given: { '/f': 'old' },
    async run({ fs, equal }) {
      const before = await fs.stat('/f');
      await fs.writeFile('/f', 'new');
      const { version, mtimeMs } = await fs.stat('/f');
      if (version !== undefined) equal(version === before.version, false, 'whether the version stayed through a write');
      // A filesystem may have a clock of its own, or none, so only this one slip can be told.
      equal(Math.abs(mtimeMs * 1000 - Date.now()) < DAY_MS, false, 'whether mtimeMs is in seconds');
    },
  },
  {
    name: 'permissions bind an ordinary user',
    needs: ['permissions', 'owners'],
    given: { '/f': 'f', '/s/f': 'f' },
    async run({ fs, fails, holds }) {
      await requireOrdinaryUser(fs, '/f');
      try {
        await fs.chmod('/s', 0);
        await fails('EACCES', fs.stat('/s/f'));
        await fails('EACCES', fs.exists('/s/f'));
        await fails('EACCES', fs.readDir('/s'));
        await fs.chmod('/s', 0o500);
        await fails('EACCES', fs.writeFile('/s/new', 'x'));
        await fails('EACCES', fs.mkdir('/s/new'));
        await fails('EACCES', fs.remove('/s/f'));
        await fails('EACCES', fs.rename('/s/f', '/moved'));
        await fs.chmod('/f', 0o200);
        await fails('EACCES', fs.readFile('/f'));
        await fs.chmod('/f', 0o400);
        await fails('EACCES', fs.writeFile('/f', 'x'));
        await fails('EACCES', fs.writeFile('/f', 'x', { atomic: true }));
      } finally {
        await fs.chmod('/s', 0o700);
      }
      await holds({ '/f': 'f', '/s/f': 'f' });
    },
  },
]);
