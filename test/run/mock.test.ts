// `mock.run`. The working directory is a temp folder, so that a fault could not reach the repository.
import fs from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { MemMapFs } from 'stratafs';
import { mockFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fingerprint, ownTmpdir, project, strategies } from './support';

function enterProject() {
  const [dir, before] = [project({ real: 'real\n', gone: '', 'sub/f': '' }), process.cwd()];
  process.chdir(dir);
  onTestFinished(() => process.chdir(before));
  return dir;
}

function mocking(...args) {
  const mock = mockFs(...args);
  onTestFinished(() => mock.restore());
  return mock;
}

describe.each(strategies())('%s', (strategy) => {
  test('the program sees the fixture over the disk, and writes to the mock', async () => {
    const dir = enterProject();
    const [before, tmp] = [fingerprint(dir), ownTmpdir()];
    const mock = mocking({ 'made/fixture': 'fixture\n' });
    fs.writeFileSync('written', 'written\n');
    fs.rmSync('gone');
    const script = 'cat real made/fixture written; test ! -e gone; echo e >> real; rm -r sub; ln -s "$PWD/real" link';
    const result = await mock.run('sh', ['-ec', script], { strategy });
    expect(result).toMatchObject({ exitCode: 0, stdout: 'real\nfixture\nwritten\n', strategy, refused: [] });
    expect([fs.readFileSync('link', 'utf8'), fs.existsSync('sub')]).toEqual(['real\ne\n', false]);
    expect((await mock.run('cat', ['link'], { strategy })).stdout).toBe('real\ne\n');
    mock.restore();
    expect([fingerprint(dir), fs.readdirSync(tmp)]).toEqual([before, []]);
  });

  test('cwd is relative or absolute, and cannot lie outside the working directory', async () => {
    const dir = enterProject();
    const mock = mocking({ 'made/only': '', 'made/elsewhere/f': '' });
    for (const cwd of ['sub', join(dir, 'sub')])
      expect((await mock.run('ls', [], { cwd, strategy })).stdout).toBe('f\n');
    for (const cwd of ['..', '/', '/made'])
      await expect(mock.run('true', [], { cwd, strategy })).rejects.toThrow('inside');
  });

  test('fake timers do not hold it up', async () => {
    enterProject();
    const mock = mocking({ f: 'x' });
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    expect(await mock.run('sh', ['-c', 'sleep 600'], { timeout: 50, strategy })).toMatchObject({ timedOut: true });
    await mock.run('cp', ['f', 'g'], { strategy });
    expect(fs.readFileSync('g', 'utf8')).toBe('x');
  });

  test('restore ends a program that is still running', async () => {
    const dir = enterProject();
    const [before, tmp] = [fingerprint(dir), ownTmpdir()];
    const mock = mocking();
    const stdout = new Writable({ write: (_chunk, _encoding, done) => done(void mock.restore()) });
    const run = mock.run('sh', ['-c', ': > f; echo; sleep 600'], { strategy, stdio: ['ignore', stdout, 'ignore'] });
    await expect(run).rejects.toMatchObject({ code: 'ECANCELED' });
    expect([fingerprint(dir), fs.readdirSync(tmp)]).toEqual([before, []]);
  });
});

test.each([
  ['hides the disk', () => mocking({ f: 'x' }, { hideDisk: true })],
  ['is given a filesystem', () => mocking(MemMapFs.from({ [join(process.cwd(), 'f')]: 'x' }))],
  ['has a working directory of its own', () => mocking({ f: 'x' }, { cwd: join(process.cwd(), 'only/in/mock') })],
])('a mock that %s runs in a copy', async (_name, start) => {
  const dir = enterProject();
  const before = fingerprint(dir);
  const mock = start();
  const result = await mock.run('sh', ['-ec', 'ls; cp f "$0/g"', process.cwd()]);
  expect(result).toMatchObject({ exitCode: 0, stdout: 'f\n', strategy: 'copy' });
  expect(fs.readFileSync('g', 'utf8')).toBe('x');
  mock.restore();
  expect(fingerprint(dir)).toEqual(before);
});
