import { BasePathFs, CopyOnWriteFs, MemMapFs, OsFs, ReadOnlyFs } from 'stratafs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { tempFolder } from '../support/temp';
import { FORMS, PLACES } from './support';

afterEach(() => vi.unstubAllEnvs());

describe.each(FORMS)('$form', ({ tempFile, tempDir }) => {
  test.each(PLACES)('makes private entries with new names on $place', async ({ make }) => {
    const fs = make({ '/work': null });
    using file = await tempFile(fs, '/work', 'up-');
    expect(file.name).toMatch(/^\/work\/up-\w{12}$/);
    file.writeSync('abc');
    expect(file.readAtSync(new Uint8Array(9), 0)).toBe(3);
    expect(fs.statSync(file.name).mode).toBe(0o100600);
    const dirs = [await tempDir(fs, '/work/'), await tempDir(fs, '/work/')];
    expect(dirs[0]).toMatch(/^\/work\/\w{12}$/);
    expect(dirs[0]).not.toBe(dirs[1]);
    expect(fs.statSync(dirs[0]).mode).toBe(0o40700);
  });

  test("uses the system's folder on the disk and on layers straight over it", async () => {
    const dir = tempFolder();
    vi.stubEnv('TMPDIR', dir);
    const disk = new OsFs();
    for (const fs of [disk, new CopyOnWriteFs(disk), new CopyOnWriteFs(new ReadOnlyFs(disk))]) {
      expect(await tempDir(fs)).toMatch(new RegExp(`^${dir}/\\w+$`));
    }
    expect(disk.readDirSync(dir)).toHaveLength(1);
  });

  test('makes /tmp elsewhere', async () => {
    for (const fs of [new MemMapFs(), new BasePathFs(new OsFs(), tempFolder())]) {
      using file = await tempFile(fs, '', 'x');
      expect(file.name).toMatch(/^\/tmp\/x\w+$/);
      expect(await tempDir(fs)).toMatch(/^\/tmp\/\w+$/);
    }
  });

  test('refuses bad input, and makes nothing', async () => {
    const fs = new MemMapFs();
    for (const make of [tempFile, tempDir]) {
      await expect(make(fs, '/no')).rejects.toMatchObject({ name: 'FsError', code: 'ENOENT' });
      await expect(make(fs, undefined, '../escape')).rejects.toThrow('without slashes');
      await expect(make(fs, '/', 5)).rejects.toThrow('"prefix"');
      await expect(make(fs, 5)).rejects.toThrow('"dir"');
      await expect(make(new ReadOnlyFs(fs))).rejects.toMatchObject({ code: 'EROFS', path: '/tmp' });
    }
    expect(fs.toJSON()).toEqual({});
  });
});
