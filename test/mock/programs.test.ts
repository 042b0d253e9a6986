// Other people's programs, which copy the functions of node:fs as they load.
import 'stratafs/register';
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { MemMapFs, OsFs } from 'stratafs';
import { mockFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../support/temp';

const require = createRequire(import.meta.url);
const fse = require('fs-extra');
const gracefulFs = require('graceful-fs');
const ts = require('typescript');
const disk = new OsFs();

describe.each([
  ['files over the disk', (files) => mockFs(files)],
  ['a whole filesystem', (files) => mockFs(MemMapFs.from(files))],
])('with %s', (_name, mockWith) => {
  test.each(['', 'Sync'])('fs-extra copies, moves and empties (copy%s)', async (form) => {
    const root = tempFolder();
    using mock = mockWith({ [`${root}/src/deep/run.sh`]: 'script', [`${root}/src/link`]: { symlink: 'deep/run.sh' } });
    mock.fs.chmodSync(`${root}/src/deep/run.sh`, 0o555);
    mock.fs.chtimesSync(`${root}/src/deep/run.sh`, 5000, 5000);
    await fse[`copy${form}`](`${root}/src`, `${root}/copy`, { preserveTimestamps: true });
    await fse[`move${form}`](`${root}/copy`, `${root}/new/place`);
    await fse[`emptyDir${form}`](`${root}/src`);
    expect(mock.fs.statSync(`${root}/new/place/deep/run.sh`)).toMatchObject({ mode: 0o100555, mtimeMs: 5000, size: 6 });
    expect(mock.fs.readlinkSync(`${root}/new/place/link`)).toMatch(/deep\/run\.sh$/);
    expect([fse.readdirSync(root), fse.readdirSync(`${root}/src`)]).toEqual([['new', 'src'], []]);
    expect(disk.readDirSync(root)).toEqual([]);
  });

  test('graceful-fs follows the mock, and returns to the disk', async () => {
    const root = tempFolder();
    using mock = mockWith({ [`${root}/f`]: 'mocked' });
    await pipeline(gracefulFs.createReadStream(`${root}/f`), gracefulFs.createWriteStream(`${root}/g`));
    await promisify(gracefulFs.appendFile)(`${root}/g`, '!');
    gracefulFs.closeSync(gracefulFs.openSync(`${root}/h`, 'w'));
    expect(await text(gracefulFs.createReadStream(`${root}/g`))).toBe('mocked!');
    expect(await promisify(gracefulFs.readdir)(root)).toEqual(['f', 'g', 'h']);
    mock.restore();
    expect(gracefulFs.readdirSync(root)).toEqual([]);
  });

  test('the TypeScript compiler builds a project', () => {
    const root = tempFolder();
    const lib = ts.getDefaultLibFilePath({}).replace(/[^/]*$/, 'lib.');
    const libs = ['es5', 'decorators', 'decorators.legacy'].map((name) => `${lib}${name}.d.ts`);
    const compilerOptions = { lib: ['es5'], types: [], rootDir: 'src', outDir: 'out', skipLibCheck: true };
    using mock = mockWith({
      ...Object.fromEntries(libs.map((path) => [path, disk.readFileSync(path)])),
      [`${root}/tsconfig.json`]: JSON.stringify({ compilerOptions }),
      [`${root}/src/main.ts`]: "import { twice } from './lib/twice';\nexport const wrong: string = twice(2);",
      [`${root}/src/lib/twice.ts`]: 'export const twice = (n: number) => Math.abs(n) * 2;',
    });
    const { options, fileNames } = ts.getParsedCommandLineOfConfigFile(`${root}/tsconfig.json`, {}, ts.sys);
    const program = ts.createProgram(fileNames, options);
    expect(ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText)).toEqual([
      "Type 'number' is not assignable to type 'string'.",
    ]);
    program.emit();
    expect(mock.fs.readFileSync(`${root}/out/lib/twice.js`, 'utf8')).toContain('(n) => Math.abs(n) * 2');
    expect(disk.readDirSync(root)).toEqual([]);
  });
});
