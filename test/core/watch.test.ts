import { chmodSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { BasePathFs, CopyOnWriteFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';

const jail = () => new BasePathFs(new OsFs(), tempFolder());
const itself = (fs, root = '') => ({ fs, writer: fs, root });
const above = (writer, wrap) => ({ fs: wrap(writer), writer, root: '' });

const SUBJECTS = {
  MemMapFs: () => itself(new MemMapFs()),
  OsFs: () => itself(new OsFs(), tempFolder()),
  'OsFs, by a relative path': () => itself(new OsFs(), relative('.', tempFolder())),
  'BasePathFs on disk': () => itself(jail()),
  'BasePathFs in memory': () => itself(new BasePathFs(MemMapFs.from({ '/base': null }), '/base')),
  ReadOnlyFs: () => above(jail(), (source) => new ReadOnlyFs(source)),
  CopyOnWriteFs: () => itself(new CopyOnWriteFs(jail())),
  'CopyOnWriteFs, changed in its base': () => above(jail(), (base) => new CopyOnWriteFs(base)),
  FaultFs: () => itself(new FaultFs(jail())),
};

/** Watches `path`. `until` gives the events up to the one named, with `root` cut from their paths. */
function watching(fs, root, path, options?) {
  const events = fs.watch(root + path, options);
  onTestFinished(() => events.return());
  return async function until(last) {
    const seen = [];
    while (seen.at(-1) !== last) {
      const { value } = await events.next();
      expect(value.path.slice(0, root.length)).toBe(root);
      seen.push(`${value.kind} ${value.path.slice(root.length)}`);
    }
    return seen;
  };
}

describe.each(Object.entries(SUBJECTS))('watch on %s', (_name, make) => {
  function setUp(path = '/w', options?) {
    const { fs, writer, root } = make();
    writer.writeFileSync(`${root}/w/sub/old`, 'old', { parents: true });
    writer.writeFileSync(`${root}/w/file`, 'old');
    return { fs, writer, root, until: watching(fs, root, path, options) };
  }

  test('reports a file being added, modified and removed', async () => {
    const { writer, root, until } = setUp();
    writer.writeFileSync(`${root}/w/f`, 'text');
    expect(await until('modified /w/f')).toEqual(['added /w/f', 'modified /w/f']);
    writer.chmodSync(`${root}/w/file`, 0o600);
    expect(await until('modified /w/file')).toEqual(['modified /w/file']);
    writer.removeSync(`${root}/w/f`);
    expect(await until('removed /w/f')).toEqual(['removed /w/f']);
  });

  test('reports a rename as a removal and an addition, onto a file too', async () => {
    const { writer, root, until } = setUp('/w', { recursive: true });
    writer.renameSync(`${root}/w/file`, `${root}/w/sub/old`);
    expect(await until('added /w/sub/old')).toEqual(['removed /w/file', 'added /w/sub/old']);
  });

  test('looks no deeper unless asked to', async () => {
    const { writer, root, until } = setUp();
    writer.writeFileSync(`${root}/w/sub/deep`, '');
    writer.mkdirSync(`${root}/w-sibling`);
    writer.mkdirSync(`${root}/w/end`);
    expect(await until('added /w/end')).toEqual(['added /w/end']);
  });

  test('sees a folder and its file that are made in one tick', async () => {
    const { writer, root, until } = setUp('/w', { recursive: true });
    writer.writeFileSync(`${root}/w/n/m/f`, '', { parents: true });
    expect(await until('added /w/n/m/f')).toEqual(['added /w/n', 'added /w/n/m', 'added /w/n/m/f']);
    writer.removeAllSync(`${root}/w/n`);
    expect(await until('removed /w/n')).toEqual(['removed /w/n/m/f', 'removed /w/n/m', 'removed /w/n']);
  });

  test('follows a folder to its new name', async () => {
    const { writer, root, until } = setUp('/w', { recursive: true });
    writer.renameSync(`${root}/w/sub`, `${root}/w/moved`);
    expect((await until('added /w/moved')).slice(-2)).toEqual(['removed /w/sub', 'added /w/moved']);
    writer.mkdirSync(`${root}/w/moved/end`);
    expect((await until('added /w/moved/end')).join()).not.toContain('/w/sub');
  });

  test('carries on in a folder that is removed and made again in one tick', async () => {
    const { writer, root, until } = setUp('/w', { recursive: true });
    writer.removeAllSync(`${root}/w`);
    writer.mkdirAllSync(`${root}/w/sub/first`);
    await until('added /w/sub/first');
    writer.mkdirSync(`${root}/w/sub/second`);
    await until('added /w/sub/second');
    writer.removeAllSync(`${root}/w`);
    expect(await until('removed /w')).toContain('removed /w/sub/second');
  });

  test('keeps watching a file that is replaced', async () => {
    const { writer, root, until } = setUp('/w/file');
    writer.writeFileSync(`${root}/w/file`, 'new', { atomic: true });
    expect(await until('added /w/file')).toEqual(['added /w/file']);
    writer.appendFileSync(`${root}/w/file`, '!');
    expect(await until('modified /w/file')).toEqual(['modified /w/file']);
  });

  test('does not follow links below the watched folder', async () => {
    const { writer, root, until } = setUp('/w', { recursive: true });
    writer.writeFileSync(`${root}/outside/secret`, '', { parents: true });
    writer.symlinkSync('../outside', `${root}/w/link`);
    expect(await until('added /w/link')).toEqual(['added /w/link']);
    writer.writeFileSync(`${root}/outside/secret`, 'more');
    writer.mkdirSync(`${root}/w/end`);
    expect(await until('added /w/end')).toEqual(['added /w/end']);
  });

  test('names changes by the link that was watched', async () => {
    const { fs, writer, root } = setUp();
    writer.symlinkSync('w/sub', `${root}/alias`);
    const until = watching(fs, root, '/alias');
    writer.removeSync(`${root}/w/sub/old`);
    expect(await until('removed /alias/old')).toEqual(['removed /alias/old']);
  });

  test('fails for a missing path, naming it', async () => {
    const { fs, root } = make();
    const path = `${root}/missing`;
    await expect(fs.watch(path).next()).rejects.toMatchObject({ code: 'ENOENT', syscall: 'watch', path });
  });

  test('ends on abort, and on close', async () => {
    const { fs, root } = setUp();
    const controller = new AbortController();
    const aborted = fs.watch(`${root}/w`, { signal: controller.signal }).next();
    const closed = fs.watch(`${root}/w`).next();
    controller.abort();
    expect(await aborted).toEqual({ done: true, value: undefined });
    await fs.close();
    expect(await closed).toEqual({ done: true, value: undefined });
  });
});

describe.runIf(process.platform === 'linux')('watch on a Linux disk', () => {
  function inotifyWatches() {
    const infos = readdirSync('/proc/self/fdinfo').map((fd) => {
      try {
        return readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8');
      } catch {
        return '';
      }
    });
    return infos.join('').match(/^inotify wd/gm)?.length ?? 0;
  }

  test('gives back every watch and descriptor', async () => {
    const root = tempFolder();
    const fs = new OsFs();
    await fs.watch(root).return();
    const before = [inotifyWatches(), readdirSync('/proc/self/fd').length];
    mkdirSync(`${root}/a/b/c`, { recursive: true });
    const until = watching(fs, root, '', { recursive: true });
    expect(inotifyWatches()).toBe(before[0] + 5);
    renameSync(`${root}/a/b`, `${tempFolder()}/b`);
    await until('removed /a/b');
    expect(inotifyWatches()).toBe(before[0] + 3);
    await fs.close();
    // The system's watch outlives its handle until the event in hand has been dealt with.
    await new Promise(setImmediate);
    expect([inotifyWatches(), readdirSync('/proc/self/fd').length]).toEqual(before);
  });

  test('does not look through a link that has taken the place of a folder', async () => {
    const [root, outside] = [tempFolder(), tempFolder()];
    mkdirSync(`${root}/d`);
    mkdirSync(`${outside}/n/secret`, { recursive: true });
    const until = watching(new OsFs(), root, '', { recursive: true });
    mkdirSync(`${root}/d/n`);
    renameSync(`${root}/d`, `${outside}/gone`);
    symlinkSync(outside, `${root}/d`);
    mkdirSync(`${root}/end`);
    expect(await until('added /end')).toEqual(['removed /d', 'added /d', 'added /end']);
  });

  test("catches up when the kernel's queue overflows", async () => {
    const root = tempFolder();
    for (const name of ['a', 'b', 'late']) writeFileSync(`${root}/${name}`, '');
    const until = watching(new OsFs(), root, '');
    const limit = Math.min(Number(readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8')), 100_000);
    for (let index = 0; index <= limit; index++) chmodSync(`${root}/${'ab'[index % 2]}`, 0o644);
    writeFileSync(`${root}/late`, 'changed');
    mkdirSync(`${root}/end`);
    expect(await until('added /end')).toContain('modified /late');
  });

  test('passes over a folder that may not be read, until it may', () =>
    asOrdinaryUser(async () => {
      const root = tempFolder();
      mkdirSync(`${root}/w/shut/inner`, { recursive: true });
      chmodSync(`${root}/w/shut`, 0);
      chmodSync(root, 0o100);
      const fs = new OsFs();
      await expect(fs.watch(`${root}/w/shut`).next()).rejects.toMatchObject({ code: 'EACCES' });
      const until = watching(fs, root, '/w', { recursive: true });
      chmodSync(`${root}/w/shut`, 0o700);
      expect(await until('added /w/shut/inner')).toEqual(['modified /w/shut', 'added /w/shut/inner']);
    }));
});
