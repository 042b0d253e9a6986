// What a filesystem does not declare, it must refuse, and not pretend to do.
import type { SyncFile } from '../../../core/api/file';
import type { SyncFs } from '../../../core/api/fs';
import { codeOf } from '../../../core/driver-error';
import { group } from '../check';
import type { Trial } from '../trial';
import { sample } from './consistency';

const given = { '/f': 'abcd' };

function refusesToBlock({ equal }: Trial, target: SyncFs | SyncFile, ...args: string[]): void {
  for (let level: object | null = target; level; level = Object.getPrototypeOf(level)) {
    // Only the methods of Fs and File themselves are known to take these arguments.
    if (!Object.hasOwn(level, 'readDirSync')) continue;
    for (const method of Object.getOwnPropertyNames(level).filter((name) => name.endsWith('Sync'))) {
      let code: unknown;
      try {
        Reflect.apply(Reflect.get(target, method), target, args);
      } catch (error) {
        // A name that only node:fs has is no call, and just says which to use.
        if (error instanceof TypeError && error.message.includes(`has no ${method}()`)) continue;
        code = codeOf(error);
      }
      equal(code, 'ENOTSUP', `the code from ${method}`);
    }
  }
}

export const refusals = group('refusals', [
  {
    name: 'changes give EROFS',
    needs: ['no writable'],
    async run({ fs, fails, equal }) {
      const before = await sample(fs);
      for (const flags of ['w', 'wx', 'a', 'w+']) await fails('EROFS', fs.open('/checkfs-new', flags));
      for (const method of ['create', 'mkdir', 'mkdirAll'] as const) await fails('EROFS', fs[method]('/checkfs-new'));
      await fails('EROFS', fs.writeFile('/checkfs-new', 'x'));
      await fails('EROFS', fs.writeFile('/checkfs-new/f', 'x', { parents: true }));
      await fails('EROFS', fs.writeFile('/checkfs-new', 'x', { atomic: true }));
      await fails('EROFS', fs.symlink('target', '/checkfs-new'));
      await fails('ENOENT', fs.writeFile('/checkfs-new/f', 'x'));
      await fails('EEXIST', fs.mkdir('/'));
      await fs.mkdirAll('/');
      equal(await sample(fs), before, 'the tree after refused changes');
    },
  },
  {
    name: 'changes to entries give EROFS',
    needs: ['no writable'],
    async run({ fs, fails, equal }) {
      const before = await sample(fs);
      const file = before.find((entry) => entry.type === 'file')?.path;
      const dir = before.findLast((entry) => entry.type === 'directory' && entry.path !== '/')?.path;
      for (const path of [file, dir].filter((path) => path !== undefined)) {
        const { mode, uid, gid, atimeMs, mtimeMs } = await fs.stat(path);
        await fails('EROFS', fs.chmod(path, mode));
        await fails('EROFS', fs.chown(path, uid, gid));
        await fails('EROFS', fs.chtimes(path, atimeMs, mtimeMs));
        await fails('EROFS', fs.rename(path, '/checkfs-new'));
        await fails('EROFS', fs.remove(path));
        await fails('EROFS', fs.removeAll(path));
      }
      if (file) {
        for (const flags of ['r+', 'a', 'w']) await fails('EROFS', fs.open(file, flags));
        await fails('EROFS', fs.writeFile(file, 'x'));
        await fails('EROFS', fs.appendFile(file, 'x'));
        await fails('EROFS', fs.truncate(file));
        await fails('EROFS', fs.link(file, '/checkfs-new'));
      }
      equal(await sample(fs), before, 'the tree after refused changes');
    },
  },
  {
    name: 'blocking calls',
    needs: ['no sync'],
    async run(trial) {
      const dir = await trial.fs.open('/');
      trial.equal(dir.canBlock, false, 'canBlock');
      const path = trial.path('/checkfs-new');
      refusesToBlock(trial, trial.raw as SyncFs, path, path);
      refusesToBlock(trial, dir as SyncFile, '');
    },
  },
  {
    name: 'symbolic links',
    needs: ['no symlinks'],
    given,
    async run({ fs, fails, holds }) {
      await fails('ENOTSUP', fs.symlink('f', '/l'));
      await holds(given);
    },
  },
  {
    name: 'hard links',
    needs: ['no hardLinks'],
    given,
    async run({ fs, fails, holds }) {
      await fails('ENOTSUP', fs.link('/f', '/l'));
      await holds(given);
    },
  },
  {
    name: 'chmod',
    needs: ['no permissions'],
    given,
    async run({ fs, can, equal, fails }) {
      if (can.posixNames) return fails('ENOTSUP', fs.chmod('/f', 0o600));
      // Windows has no modes, but may keep a file's write bits as its read-only attribute.
      const refusal = await fs.chmod('/f', 0o444).catch(codeOf);
      if (refusal !== undefined) return equal(refusal, 'ENOTSUP', 'the code from chmod');
      equal((await fs.stat('/f')).mode & 0o222, 0, 'the write bits after chmod 444');
      await fs.chmod('/f', 0o666);
      equal((await fs.stat('/f')).mode & 0o200, 0o200, "the owner's write bit after chmod 666");
    },
  },
  { name: 'chown', needs: ['no owners'], given, run: ({ fs, fails }) => fails('ENOTSUP', fs.chown('/f', -1, -1)) },
  { name: 'chtimes', needs: ['no times'], given, run: ({ fs, fails }) => fails('ENOTSUP', fs.chtimes('/f', 0, 0)) },
  {
    name: 'changes in place',
    needs: ['no randomWrite'],
    given,
    async run({ fs, fails, holds }) {
      await fails('ENOTSUP', fs.open('/f', 'r+'));
      await fails('ENOTSUP', fs.open('/f', 'a'));
      await fails('ENOTSUP', fs.appendFile('/f', 'x'));
      await fails('ENOTSUP', fs.truncate('/f', 2));
      await holds(given);
    },
  },
  {
    name: 'truncation',
    needs: ['no truncate'],
    given,
    async run({ fs, fails, holds }) {
      await fails('ENOTSUP', fs.truncate('/f', 2));
      await holds(given);
    },
  },
  {
    name: 'watch',
    needs: ['no watch'],
    asyncOnly: true,
    async run(trial) {
      trial.calling('watch("/")');
      await trial.fails('ENOTSUP', trial.raw.watch(trial.path('/')).next());
    },
  },
]);
