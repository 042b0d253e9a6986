import { execSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'libsql';
import { readTree } from 'stratafs';
import { checkFs } from 'stratafs/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openSqliteFs } from '../../examples/sqlite-fs/sqlite-fs';
import { ROOT } from '../support/project';
import { expectBytes, LONG_CHECK, MiB, numbered } from '../support/remote';
import { tempFolder } from '../support/temp';

const MAIN = ['--import', 'tsx', 'examples/sqlite-fs/main.ts'];
const newFile = () => join(tempFolder(), 'files.db');

function open(file) {
  const fs = openSqliteFs(file);
  onTestFinished(() => fs.close());
  return fs;
}

/** The first value that `sql` gives, asked through a connection of its own. */
function ask(file, sql) {
  const db = new Sqlite(file);
  const rows = db.prepare(sql).raw().all();
  db.close();
  return rows[0][0];
}

test('passes checkFs, with nothing skipped that it claims', async () => {
  const { passed } = await checkFs(() => openSqliteFs(':memory:'));
  expect(passed.filter((name) => /^(large files|watch|symbolic links):/.test(name))).toHaveLength(12);
});

test('passes checkFs in a file that is opened again for each check, and leaves no chunk behind', async () => {
  const file = newFile();
  await checkFs(() => openSqliteFs(file), {
    skip: { ...LONG_CHECK, reading: 'it ran in memory', 'open files': 'so did these' },
  });
  expect([ask(file, 'SELECT count(*) FROM contents'), ask(file, 'SELECT count(*) FROM chunks')]).toEqual([0, 0]);
});

test('keeps content, links, modes and times when it is opened again', async () => {
  const [file, content] = [newFile(), numbered(2 * MiB + 1)];
  const first = openSqliteFs(file);
  first.writeFileSync('/d/f', content, { parents: true, mode: 0o700 });
  first.chtimesSync('/d/f', 0, 1234.5);
  first.symlinkSync('d/f', '/l');
  await first.close();
  await expect(first.readDir('/')).rejects.toMatchObject({ code: 'EBADF' });
  const fs = open(file);
  expectBytes(fs.readFileSync('/l'), content);
  expect(fs.statSync('/l')).toMatchObject({ mode: 0o100700, mtimeMs: 1234.5, size: content.length });
});

test('kill -9 during a write leaves the old content, and the draft is freed a day later', async () => {
  const file = newFile();
  const before = openSqliteFs(file);
  await before.writeFile('/f', 'old');
  await before.close();
  const child = spawn(process.execPath, [...MAIN, file, 'write', '/f'], { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  child.stdin.on('error', () => {}).write(Buffer.alloc(64 * MiB, 1));
  const chunks = () => ask(file, 'SELECT count(*) FROM chunks');
  await expect.poll(chunks, { timeout: 60_000, interval: 20 }).toBeGreaterThan(50);
  child.kill('SIGKILL');
  await once(child, 'exit');

  expect(await readTree(open(file))).toEqual({ f: 'old' });
  expect(ask(file, 'PRAGMA integrity_check')).toBe('ok');
  expect(chunks()).toBeGreaterThan(50);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 25 * 3_600_000);
  const fs = open(file);
  clock.mockRestore();
  expect([chunks(), await fs.readFile('/f', 'utf8')]).toEqual([1, 'old']);
});

test('a writer whose draft has been freed fails, and does not commit a part', async () => {
  const file = newFile();
  const fs = open(file);
  await fs.writeFile('/f', 'old');
  const writer = await fs.create('/f');
  await writer.write(numbered(2 * MiB));
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 25 * 3_600_000);
  open(file);
  clock.mockRestore();
  await expect(writer.close()).rejects.toMatchObject({ code: 'EIO' });
  expect(await fs.readFile('/f', 'utf8')).toBe('old');
});

test('a rename that fails halfway changes nothing', async () => {
  const file = newFile();
  const fs = open(file);
  for (const path of ['/a/1', '/a/2']) await fs.writeFile(path, path, { parents: true });
  await fs.mkdir('/b');
  const db = new Sqlite(file);
  db.exec(`CREATE TRIGGER refuse BEFORE UPDATE ON entries WHEN old.path = '/a/2' BEGIN SELECT RAISE(FAIL, 'no'); END`);
  db.close();
  await expect(fs.rename('/a', '/b')).rejects.toMatchObject({ code: 'EIO' });
  expect(await readTree(fs)).toEqual({ 'a/1': '/a/1', 'a/2': '/a/2', b: null });
});

test('a watch hears another process, and says when it has fallen behind', async () => {
  const file = newFile();
  const events = open(file).watch('/');
  expect(spawnSync(process.execPath, [...MAIN, file, 'write', '/f'], { cwd: ROOT, input: 'x' }).status).toBe(0);
  expect((await events.next()).value).toEqual({ kind: 'added', path: '/f' });

  const fs = open(':memory:');
  const late = fs.watch('/');
  for (let count = 0; count <= 10_000; count++) fs.chmodSync('/', 0o755);
  await expect(late.next()).rejects.toMatchObject({ code: 'EOVERFLOW' });
});

test('refuses a name that is not UTF-8, and leaves the files of other programs alone', async () => {
  await expect(open(':memory:').writeFile('/\udcff', '')).rejects.toMatchObject({ code: 'EINVAL' });
  const [other, text] = [newFile(), newFile()];
  new Sqlite(other).exec('CREATE TABLE theirs (id)');
  writeFileSync(text, 'not a database');
  const before = readFileSync(other);
  expect(() => openSqliteFs(other)).toThrow('belongs to another program');
  expect(() => openSqliteFs(text)).toThrow('not a database');
  expect([readFileSync(other).equals(before), readFileSync(text, 'utf8')]).toEqual([true, 'not a database']);
});

test("the README's commands work, and reading makes no database", () => {
  const file = newFile();
  const run = (...args) => spawnSync(process.execPath, [...MAIN, ...args], { cwd: ROOT }).status;
  expect([run(file, 'ls', '/'), run(file, 'ls'), existsSync(file)]).toEqual([1, 2, false]);
  const [, commands] = /```sh\n(.*?)```/s.exec(readFileSync(join(ROOT, 'examples/sqlite-fs/README.md'), 'utf8'));
  const output = execSync(`set -e\n${commands.replaceAll('files.db', file)}`, { cwd: ROOT, encoding: 'utf8' });
  expect(output).toMatch(/^hello\n\/\n\/100%_done\n.*\/100%_done\/sqlite-fs.ts\n$/s);
});
