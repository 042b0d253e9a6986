import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ROOT } from '../support/project';
import { sampleUnder, withAssertions } from '../support/samples';
import { tempFolder } from '../support/temp';
import { noWindows, runOnWindows, startOnWindows } from '../support/windows';

/** Starts a service on a folder that is spelt as Windows users spell it, and gives a way to ask it. */
async function serve(name) {
  const cwd = tempFolder();
  const args = ['--listen-addr', '127.0.0.1:0', '--storage-type', 'disk', '--dir', '.\\data\\store'];
  const { child, output, ended } = await startOnWindows(join(ROOT, 'examples', name, 'main.ts'), { args, cwd });
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
  });
  await vi.waitUntil(() => output().stdout.includes('\n') || 'status' in output(), { timeout: 90_000, interval: 50 });
  expect(output()).toEqual({ stdout: expect.stringContaining('"listening"'), stderr: '' });
  const { url } = JSON.parse(output().stdout);
  return { stored: () => readdirSync(join(cwd, 'data/store')), ask: (path, init) => fetch(url + path, init) };
}

const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
const samples = Array.from(readme.matchAll(/^```ts\n(.*?)^```/gms), ([, code], index) => [
  `README.md ${index + 1}`,
  code,
]);
samples.push(['windows.md', sampleUnder('windows', 'Running on Windows')]);

describe.skipIf(noWindows)('on Windows', () => {
  test.each(samples)('the sample in %s gives the results that it shows', async (_, code) => {
    const script = join(tempFolder(), 'sample.ts');
    writeFileSync(script, withAssertions(code));
    expect(await runOnWindows(script)).toMatchObject({ status: 0, stderr: '' });
  });

  test('dry-run shows a diff, and writes it only when told to', async () => {
    const cwd = tempFolder();
    const file = join(cwd, 'my/project/src/a.txt');
    mkdirSync(join(file, '..'), { recursive: true });
    writeFileSync(file, 'one\r\nold\r\n');
    const args = ['my\\project', '--find', 'old', '--replace', 'new'];
    const dryRun = (...more) =>
      runOnWindows(join(ROOT, 'examples/dry-run/main.ts'), {
        args: [...args, ...more],
        cwd,
        env: { INIT_CWD: undefined },
      });
    expect(await dryRun()).toMatchObject({ status: 0, stdout: expect.stringContaining('+new'), stderr: '' });
    expect(readFileSync(file, 'utf8')).toBe('one\r\nold\r\n');
    expect(await dryRun('--commit')).toMatchObject({ status: 0, stderr: '' });
    expect(readFileSync(file, 'utf8')).toBe('one\r\nnew\r\n');
  });

  test("cmd.exe takes the `exec` that the services' npm scripts start with", async () => {
    const script = join(tempFolder(), 'shell.cjs');
    writeFileSync(script, `require('node:child_process').execSync('exec echo started', { stdio: 'inherit' });`);
    expect(await runOnWindows(script, { cwd: ROOT })).toMatchObject({ status: 0, stdout: 'started\r\n' });
  });

  test('kv keeps apart keys that Windows would confuse, and takes writes to one key at once', async () => {
    const { ask, stored } = await serve('kv');
    const put = (key, val) => ask('/record', { method: 'POST', body: new URLSearchParams({ key, val }) });
    const keys = ['a', 'A', 'a.', 'NUL', 'con.txt', 'c:\\x', 'a:b', 'A~1'];
    const replies = await Promise.all([...keys, ...Array(8).fill('a')].map((key) => put(key, `for ${key}`)));
    expect(replies.filter((reply) => !reply.ok)).toEqual([]);
    for (const key of keys) {
      const query = new URLSearchParams({ key });
      expect(await (await ask(`/get/record?${query}`)).json()).toEqual({ [key]: `for ${key}` });
      expect((await ask(`/del/record?${query}`, { method: 'DELETE' })).ok).toBe(true);
    }
    expect(stored()).toEqual(['.format']);
  });

  test('rainbow reverses a hash that it has stored', async () => {
    const { ask, stored } = await serve('rainbow');
    const [hash] = /[0-9a-f]{64}/.exec(await (await ask('/hash?str=password')).text());
    expect(await (await ask(`/reverse?hash=${hash}`)).text()).toContain('password');
    expect(stored()).toEqual(['.format', '5e']);
  });
});
