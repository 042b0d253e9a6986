// The adapter over a filesystem with Windows' rules, on any host. test/windows holds the same to Windows Node.
import { MemMapFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';

const recursive = true;
const setUp = () => toNodeFs(MemMapFs.from({ 'C:\\App\\src\\a.txt': 'text' }, { platform: 'win32' }));

describe("over platform: 'win32'", () => {
  test('paths come back with drives and backslashes', () => {
    const fs = setUp();
    expect(fs.realpathSync.native('c:/app/SRC/../src/a.txt')).toBe('C:\\App\\src\\a.txt');
    expect(fs.realpathSync('\\App\\src')).toBe('C:\\App\\src');
    expect(fs.mkdirSync('C:/App/out/deep', { recursive })).toBe('C:\\App\\out');
    expect(fs.readdirSync('C:\\App', { recursive })).toEqual(['out', 'src', 'out\\deep', 'src\\a.txt']);
    expect(fs.globSync('C:\\App\\**\\*.TXT')).toEqual(['C:\\App\\src\\a.txt']);
    expect(() => fs.statSync('/App/no')).toThrow("ENOENT: no such file or directory, stat 'C:\\App\\no'");
  });

  test('links are made, read, resolved and copied', () => {
    const fs = setUp();
    fs.symlinkSync('src/a.txt', 'C:\\App\\relative');
    fs.symlinkSync('src', 'C:\\App\\junction', 'junction');
    expect(['relative', 'junction'].map((name) => fs.readlinkSync(`C:\\App\\${name}`))).toEqual([
      'src\\a.txt',
      'C:\\App\\src',
    ]);
    expect(fs.realpathSync('C:\\App\\junction\\a.txt')).toBe('C:\\App\\src\\a.txt');
    fs.cpSync('C:\\App', 'C:\\Copy\\App', { recursive });
    expect(fs.readlinkSync('C:\\Copy\\App\\relative')).toBe('C:\\App\\src\\a.txt');
  });

  test('a watch names entries with backslashes, and rm removes a read-only file', async () => {
    const fs = setUp();
    fs.chmodSync('C:\\App\\src\\a.txt', 0o444);
    const watcher = fs.watch('C:\\App', { recursive });
    const changed = new Promise((tell) => watcher.once('change', (_, name) => tell(name)));
    fs.rmSync('C:\\App\\src\\a.txt');
    expect(await changed).toBe('src\\a.txt');
    watcher.close();
  });
});
