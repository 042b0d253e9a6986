import { execFile, execFileSync } from 'node:child_process';
import { relative } from 'node:path';
import { CopyOnWriteFs, OsFs, ReadOnlyFs } from 'stratafs';
import { expect, test } from 'vitest';
import { foldFileId } from '../../../src/backends/os/windows/file-id';
import { tempFolder } from '../../support/temp';

test("relative paths start at the process's working directory, through layers too", async () => {
  const path = `${tempFolder()}/f`;
  await new OsFs().writeFile(path, 'here');
  for (const fs of [new OsFs(), new ReadOnlyFs(new OsFs()), new CopyOnWriteFs(new OsFs())]) {
    expect(await fs.readFile(relative('.', path), 'utf8')).toBe('here');
  }
});

test('times keep their milliseconds, before 1970 too', () => {
  const [fs, path] = [new OsFs(), tempFolder()];
  for (const ms of [1001, 1_700_000_000_123, -86_400_000]) {
    fs.chtimesSync(path, ms, ms);
    expect(fs.statSync(path).mtimeMs).toBe(ms);
  }
});

test.runIf(process.platform === 'linux')('pipes and files without a size are read to their end', async () => {
  const [fs, pipe] = [new OsFs(), `${tempFolder()}/pipe`];
  execFileSync('mkfifo', [pipe]);
  execFile('sh', ['-c', 'printf piped > "$0"', pipe]);
  expect(await fs.readFile(pipe, 'utf8')).toBe('piped');
  expect((await fs.stat(pipe)).type).toBe('other');
  expect(fs.readFileSync('/proc/self/status').toString()).toContain(`Pid:\t${process.pid}`);
});

test.runIf(process.platform === 'linux')('a blocking read of a file with no end stops with EFBIG', () => {
  expect(() => new OsFs().readFileSync('/dev/zero', 'utf8')).toThrow(expect.objectContaining({ code: 'EFBIG' }));
});

test.runIf(process.platform === 'linux')('a blocking read of a pipe loses nothing', () => {
  const pipe = `${tempFolder()}/pipe`;
  execFileSync('mkfifo', [pipe]);
  execFile('sh', ['-c', 'seq 20000 > "$0"', pipe]);
  expect(new OsFs().readFileSync(pipe)).toEqual(execFileSync('seq', ['20000']));
});

test.each([0, 1, 32_767, 32_768, 32_769])('a blocking read of %i bytes gives a buffer of its own', (size) => {
  const [fs, dir] = [new OsFs(), tempFolder()];
  fs.writeFileSync(`${dir}/a`, 'a'.repeat(size));
  fs.writeFileSync(`${dir}/b`, 'b'.repeat(size));
  const first = fs.readFileSync(`${dir}/a`);
  expect(fs.readFileSync(`${dir}/b`, 'utf8')).toBe('b'.repeat(size));
  expect(first.toString()).toBe('a'.repeat(size));
});

test.each(['./dir', { root: './dir' }])('OsFs refuses the folder %j, and names BasePathFs', (dir) => {
  expect(() => new OsFs(dir)).toThrow(TypeError);
  expect(() => new OsFs(dir)).toThrow('new BasePathFs(new OsFs(), dir)');
});

test('NTFS file numbers that Node rounds to one stay apart', () => {
  const [a, b] = [0x0123_0000_0004_5670n, 0x0123_0000_0004_5671n];
  expect(Number(a)).toBe(Number(b));
  expect(new Set([a, b, a + (1n << 60n)].map(foldFileId)).size).toBe(3);
  expect(Number.isSafeInteger(foldFileId(2n ** 64n - 1n))).toBe(true);
});
