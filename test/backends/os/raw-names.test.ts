import * as nodeFs from 'node:fs';
import { BasePathFs, OsFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { codeOf, namesIn } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';

const latin1 = (path) => Buffer.from(path, 'latin1');

/** A folder whose own name is Latin-1, with names in it that Node's decoding cannot tell apart. */
function oldProject() {
  const parent = tempFolder();
  const real = (path = '') => latin1(`${parent}/d\xe9p\xf4t${path}`);
  nodeFs.mkdirSync(real('/\xe9t\xe9'), { recursive: true });
  nodeFs.writeFileSync(real('/\xe9t\xe9/caf\xe8'), 'grave');
  nodeFs.writeFileSync(real('/\xe9t\xe9/caf\xe9'), 'acute');
  nodeFs.writeFileSync(real('/\xe9t\xe9/caf\xef\xbf\xbd'), 'replacement');
  nodeFs.symlinkSync(latin1('\xe9t\xe9/caf\xe9'), real('/link'));
  return { real, dir: `${parent}/d\udce9p\udcf4t` };
}

const SUMMER = '\udce9t\udce9';

describe.runIf(process.platform === 'linux')('names that are not UTF-8', () => {
  describe.each([
    ['OsFs', (dir) => [new OsFs(), dir]],
    ['the jail', (dir) => [new BasePathFs(new OsFs(), dir), '']],
  ])('on %s', (_, open) => {
    test.each(['', 'Sync'])('are listed, read, linked, renamed and removed (readDir%s)', async (form) => {
      const { real, dir } = oldProject();
      const [fs, root] = open(dir);
      const call = (method, ...args) => fs[method + form](...args);
      const folder = `${root}/${SUMMER}`;

      const names = (await call('readDir', folder)).map(({ name }) => name);
      expect(names).toEqual(['caf\udce8', 'caf\udce9', 'caf\ufffd']);
      const texts = await Promise.all(names.map((name) => call('readFile', `${folder}/${name}`, 'utf8')));
      expect(texts).toEqual(['grave', 'acute', 'replacement']);
      expect(await call('readlink', `${root}/link`)).toBe(`${SUMMER}/caf\udce9`);
      expect(await call('realpath', `${root}/link`)).toBe(`${folder}/caf\udce9`);
      await using opened = await fs.open(folder);
      expect((await opened.readDir()).map(({ name }) => name)).toEqual(names);

      await call('rename', `${folder}/caf\udce9`, `${root}/\udcff`);
      await call('symlink', '\udcff', `${root}/\udcfe`);
      expect(nodeFs.readlinkSync(real('/\xfe'), 'latin1')).toBe('\xff');
      expect(nodeFs.readFileSync(real('/\xfe'), 'utf8')).toBe('acute');
      await call('removeAll', folder);
      expect(nodeFs.readdirSync(real(), 'latin1').sort()).toEqual(['link', '\xfe', '\xff']);
    });

    test('may take all 255 bytes', async () => {
      const [fs, root] = open(oldProject().dir);
      await fs.mkdir(`${root}/${'\udce9'.repeat(255)}`);
      expect(await namesIn(fs, `${root}/`)).toContain('\udce9'.repeat(255));
      expect(await codeOf(fs.mkdir(`${root}/${'\udce9'.repeat(256)}`))).toBe('ENAMETOOLONG');
    });

    test('are no second way to spell a valid name', async () => {
      const [fs, root] = open(oldProject().dir);
      await fs.writeFile(`${root}/é`, 'secret');
      expect(await codeOf(fs.readFile(`${root}/\udcc3\udca9`))).toBe('EILSEQ');
    });

    test('are reported by watch', async () => {
      const { real, dir } = oldProject();
      const [fs, root] = open(dir);
      const stop = new AbortController();
      onTestFinished(() => stop.abort());
      const next = fs.watch(`${root}/`, { recursive: true, signal: stop.signal })[Symbol.asyncIterator]().next();
      const touch = setInterval(() => nodeFs.appendFileSync(real('/\xe9t\xe9/caf\xe8'), '!'), 20);
      onTestFinished(() => clearInterval(touch));
      expect((await next).value.path).toBe(`${root}/${SUMMER}/caf\udce8`);
    });
  });

  test('may be in the working directory', async () => {
    const { real, dir } = oldProject();
    const [before, door] = [process.cwd(), `${tempFolder()}/door`];
    nodeFs.symlinkSync(real(), door);
    process.chdir(door);
    try {
      expect(await new OsFs().realpath('.')).toBe(dir);
      expect(await namesIn(new BasePathFs(new OsFs(), '.'), '/')).toEqual(['link', SUMMER]);
    } finally {
      process.chdir(before);
    }
  });

  test('are shown and served by HttpFs', async () => {
    const { fetch } = new HttpFs(new BasePathFs(new OsFs(), oldProject().dir), { listing: true });
    const get = async (path) => (await fetch(new Request(`http://localhost${path}`))).text();
    expect(await get('/%E9t%E9/')).toContain('<a href="caf%E9"><bdi>caf\\xe9</bdi></a>');
    expect(await get('/%E9t%E9/caf%E9')).toBe('acute');
    expect(await get('/%e9t%e9/caf%EF%BF%BD')).toBe('replacement');
  });
});
