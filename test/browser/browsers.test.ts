// The functions given to `evaluate` run in the page, where fixtures/page.js has set `stratafs` and two helpers.
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import * as onNode from 'stratafs';
import { beforeAll, describe, expect, test } from 'vitest';
import { launchChromium, noChromium } from '../support/chromium';
import { launchFirefox, noFirefox } from '../support/firefox';
import { LONG_CHECK } from '../support/remote';
import { sampleUnder, withAssertions } from '../support/samples';
import { bundlers } from './bundlers';
import { userProject } from './project';
import { useBrowser } from './site';

describe.skipIf(noChromium)('in Chromium', () => browserCases(launchChromium, { isChromium: true }));
describe.skipIf(noFirefox)('in Firefox', () => browserCases(launchFirefox, { isChromium: false }));

function browserCases(launch, { isChromium }) {
  const entry = join(userProject(), 'page.js');
  const visit = useBrowser(launch);
  let script = '';
  beforeAll(async () => {
    script = await bundlers.esbuild(entry);
  });
  const inPage = async (work, argument) => (await visit(script)).evaluate(work, argument);

  test.each(isChromium ? Object.keys(bundlers) : ['esbuild'])(
    'a bundle from %s works with no configuration or polyfill',
    async (name) => {
      const page = await visit(await bundlers[name](entry));
      const seen = await page.evaluate(async () => {
        const { CopyOnWriteFs, FaultFs, Fs, FsError, MemMapFs } = stratafs;
        const opfs = await freshOpfs();
        const sandbox = new CopyOnWriteFs(opfs);
        await sandbox.writeFile('/f', 'héllo');
        await sandbox.commit();
        const faulty = new FaultFs(new MemMapFs());
        return {
          names: Object.keys(stratafs).sort(),
          text: await opfs.readFile('/f', 'utf8'),
          shared: [opfs instanceof Fs, faulty instanceof Fs, await opfs.stat('/no').catch((e) => e instanceof FsError)],
          polyfills: [typeof Buffer, typeof process],
        };
      });
      const portable = Object.keys(onNode).filter((each) => each !== 'OsFs');
      expect(seen).toEqual({
        names: [...portable, 'OpfsFs', 'checkFs', 'FaultFs'].sort(),
        text: 'héllo',
        shared: [true, true, true],
        polyfills: ['undefined', 'undefined'],
      });
    },
  );

  test('the sample in docs/browser.md gives the result that it shows', async () => {
    const record = 'const assertSame = (actual, shown) => { globalThis.result = { actual, shown }; };';
    const contents = withAssertions(sampleUnder('browser', 'OpfsFs'), record);
    const stdin = { contents, resolveDir: dirname(entry), loader: 'ts' };
    const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false });
    const page = await visit(outputFiles[0].text);
    await expect.poll(() => page.evaluate(() => globalThis.result), { timeout: 60_000 }).toBeDefined();
    const { actual, shown } = await page.evaluate(() => globalThis.result);
    expect(actual).toEqual(shown);
  });

  const layers = 'BasePathFs ReadOnlyFs CopyOnWriteFs CacheOnReadFs MountFs FilterFs RegexpFs FaultFs'.split(' ');
  const onOpfs = ['OpfsFs', 'CacheOnReadFs over OpfsFs', 'CacheOnReadFs kept in OpfsFs', 'CopyOnWriteFs over OpfsFs'];

  // The layers use nothing of the browser's, so one browser is enough for most of them.
  const subjects = isChromium ? ['MemMapFs', ...layers, ...onOpfs] : ['MemMapFs', 'CopyOnWriteFs', 'OpfsFs'];

  test.each(subjects)('%s passes checkFs', async (name) => {
    const { passed } = await inPage(
      ([name, skip]) => {
        const { BasePathFs, CacheOnReadFs, CopyOnWriteFs, FaultFs, FilterFs, MemMapFs, MountFs } = stratafs;
        const makers = {
          MemMapFs: () => new MemMapFs(),
          BasePathFs: () => new BasePathFs(MemMapFs.from({ '/jail': null }), '/jail'),
          ReadOnlyFs: (fixture) => new stratafs.ReadOnlyFs(fixture),
          CopyOnWriteFs: () => new CopyOnWriteFs(new MemMapFs()),
          CacheOnReadFs: () => new CacheOnReadFs(new MemMapFs()),
          MountFs: () => new MountFs({ '/': new MemMapFs() }),
          FilterFs: () => new FilterFs(new MemMapFs(), () => true),
          RegexpFs: () => new stratafs.RegexpFs(new MemMapFs(), /./s),
          FaultFs: () => new FaultFs(new MemMapFs()),
          OpfsFs: freshOpfs,
          'CacheOnReadFs over OpfsFs': async () => new CacheOnReadFs(await freshOpfs()),
          'CacheOnReadFs kept in OpfsFs': async () => new CacheOnReadFs(new MemMapFs(), await freshOpfs()),
          'CopyOnWriteFs over OpfsFs': async () => new CopyOnWriteFs(await freshOpfs()),
        };
        return stratafs.checkFs(makers[name], { skip });
      },
      [name, name === 'OpfsFs' && isChromium ? {} : LONG_CHECK],
    );
    expect(passed.length).toBeGreaterThan(20);
  });

  describe('OpfsFs', () => {
    test('keeps its files, and a cache its copies, over a reload', async () => {
      const page = await visit(script);
      const session = () =>
        page.evaluate(async () => {
          const { BasePathFs, CacheOnReadFs, OpfsFs } = stratafs;
          const fs = new OpfsFs(await navigator.storage.getDirectory());
          const isFirst = !(await fs.exists('/notes'));
          if (isFirst) await fs.writeFile('/notes/today.txt', 'kept', { parents: true, atomic: true });
          const cached = new CacheOnReadFs(new BasePathFs(fs, '/notes'), fs);
          const text = await cached.readFile('/today.txt', 'utf8');
          return { isFirst, text, misses: cached.stats.misses };
        });
      expect(await session()).toEqual({ isFirst: true, text: 'kept', misses: 1 });
      await page.reload();
      expect(await session()).toEqual({ isFirst: false, text: 'kept', misses: 0 });
    });

    test('loses no append and grants one exclusive creation between two tabs', async () => {
      const first = await visit(script);
      const second = await first.context().newPage();
      await second.goto(first.url());
      const compete = async () => {
        const fs = new stratafs.OpfsFs(await navigator.storage.getDirectory());
        const claim = codeOf(fs.writeFile('/lock', '', { flag: 'wx' }));
        await Promise.all(Array.from({ length: 20 }, () => fs.appendFile('/log', 'x')));
        return { claim: await claim, size: (await fs.stat('/log')).size };
      };
      const results = await Promise.all([first.evaluate(compete), second.evaluate(compete)]);
      expect(results.map(({ claim }) => claim).sort()).toEqual(['EEXIST', 'ok']);
      expect(Math.max(...results.map(({ size }) => size))).toBe(40);
    });

    test('shows the writes of an open file at sync, and refuses to remove it before', async () => {
      const seen = await inPage(async () => {
        const fs = await freshOpfs();
        await fs.writeFile('/f', 'old');
        const file = await fs.open('/f', 'r+');
        await file.write('new!');
        const during = [await fs.readFile('/f', 'utf8'), await fs.readDir('/'), await codeOf(fs.remove('/f'))];
        await file.sync();
        return [...during, await fs.readFile('/f', 'utf8'), await codeOf(fs.remove('/f'))];
      });
      expect(seen).toEqual(['old', [{ name: 'f', type: 'file' }], 'EBUSY', 'new!', 'ok']);
    });

    test.runIf(isChromium)('gives ENOSPC past the quota, and keeps the old content', async () => {
      const page = await visit(script);
      const devtools = await page.context().newCDPSession(page);
      await devtools.send('Storage.overrideQuotaForOrigin', { origin: new URL(page.url()).origin, quotaSize: 2 ** 20 });
      const seen = await page.evaluate(async () => {
        const fs = await freshOpfs();
        await fs.writeFile('/f', 'old');
        return [await codeOf(fs.writeFile('/f', new Uint8Array(2 ** 22))), await fs.readFile('/f', 'utf8')];
      });
      expect(seen).toEqual(['ENOSPC', 'old']);
    });

    test('moves files by copying where the browser has no move', async () => {
      const seen = await inPage(async () => {
        delete FileSystemFileHandle.prototype.move;
        delete FileSystemHandle.prototype.move;
        const fs = await freshOpfs();
        await fs.writeFile('/a/b/f', 'text', { parents: true });
        await fs.rename('/a', '/c');
        return [await fs.readFile('/c/b/f', 'utf8'), await fs.exists('/a')];
      });
      expect(seen).toEqual(['text', false]);
    });

    test('without createWritable, reads in a page and refuses every change with the reason', async () => {
      const seen = await inPage(async () => {
        const root = await navigator.storage.getDirectory();
        await new stratafs.OpfsFs(root).writeFile('/f', 'old');
        delete FileSystemFileHandle.prototype.createWritable;
        const fs = new stratafs.OpfsFs(root);
        const calls = [fs.writeFile('/f', 'new'), fs.writeFile('/g', 'new'), fs.rename('/f', '/g')];
        const messages = await Promise.all(calls.map((call) => call.catch(({ message }) => message)));
        return [fs.capabilities.writable, messages, await fs.readDir('/'), await fs.readFile('/f', 'utf8')];
      });
      const refusal = expect.stringMatching(/^EROFS.*no createWritable/);
      expect(seen).toEqual([false, [refusal, refusal, refusal], [{ name: 'f', type: 'file' }], 'old']);
    });

    test('without createWritable, passes checkFs in a worker', async () => {
      const outcome = await inPage((skip) => {
        const source = `
          delete FileSystemFileHandle.prototype.createWritable;
          import('${location.origin}/main.js')
            .then(() => stratafs.checkFs(freshOpfs, { skip: ${JSON.stringify(skip)} }))
            .then(({ passed }) => postMessage(passed), ({ message }) => postMessage(message));`;
        const worker = new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })), {
          type: 'module',
        });
        return new Promise((resolve) => worker.addEventListener('message', ({ data }) => resolve(data)));
      }, LONG_CHECK);
      expect(outcome).toEqual(expect.arrayContaining(['in place: overwrite', 'in place: truncate']));
    });

    test('removes a folder in which a crash has left a swap file', async () => {
      const left = await inPage(async () => {
        const root = await navigator.storage.getDirectory();
        await (await root.getDirectoryHandle('d', { create: true })).getFileHandle('f.crswap', { create: true });
        const fs = new stratafs.OpfsFs(root);
        await fs.remove('/d');
        return fs.readDir('/');
      });
      expect(left).toEqual([]);
    });

    test('refuses a name that the browser cannot store, and anything but a directory handle', async () => {
      const seen = await inPage(async () => {
        const fs = await freshOpfs();
        const withPromise = async () => new stratafs.OpfsFs(navigator.storage.getDirectory());
        const swap = await codeOf(fs.mkdir('/a.crswap'));
        return [await codeOf(fs.writeFile('/a\\b', '')), await fs.exists('/a\\b'), swap, await codeOf(withPromise())];
      });
      expect(seen).toEqual(['EINVAL', false, 'EINVAL', 'ERR_INVALID_ARG_TYPE']);
    });
  });
}
