import { MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { FORMS, PLACES } from './support';

describe.each(FORMS)('$form', ({ fileContains }) => {
  test.each(PLACES)('finds any of its needles on $place', async ({ make }) => {
    const fs = make({ '/text': 'un café noir', '/bytes': Uint8Array.of(0, 255, 254), '/empty': '' });
    expect(await fileContains(fs, '/text', 'tea', 'café')).toBe(true);
    expect(await fileContains(fs, '/text', 'tea', 'un café noir!')).toBe(false);
    expect(await fileContains(fs, '/bytes', Uint8Array.of(255, 254))).toBe(true);
    expect(await fileContains(fs, '/bytes', 'ÿ', Uint8Array.of(254, 255))).toBe(false);
    expect(await fileContains(fs, '/empty', 'a')).toBe(false);
    expect(await fileContains(fs, '/text', '')).toBe(false);
    expect(await fileContains(fs, '/text')).toBe(false);
  });

  test('finds a needle wherever it lies among the parts that are read', async () => {
    const fs = new MemMapFs();
    for (const start of [65_536, 131_072].flatMap((edge) => Array.from({ length: 16 }, (_, n) => edge - 8 + n))) {
      fs.writeFileSync('/f', `${'.'.repeat(start)}needle`);
      expect(await fileContains(fs, '/f', 'x', 'needle')).toBe(true);
      expect(await fileContains(fs, '/f', 'needle.')).toBe(false);
    }
    fs.writeFileSync('/f', `${'.'.repeat(300_000)}${'n'.repeat(200_000)}`);
    expect(await fileContains(fs, '/f', 'n'.repeat(200_000))).toBe(true);
  });

  test('reads no further than the first find', async () => {
    const fs = MemMapFs.from({ '/huge': 'start' });
    fs.truncateSync('/huge', 2 ** 50);
    expect(await fileContains(fs, '/huge', 'start')).toBe(true);
  });

  test('refuses bad input', async () => {
    const fs = MemMapFs.from({ '/f': '1' });
    await expect(fileContains(fs, '/no', 'a')).rejects.toMatchObject({ code: 'ENOENT', path: '/no' });
    await expect(fileContains(fs, '/', 'a')).rejects.toMatchObject({ code: 'EISDIR', path: '/' });
    await expect(fileContains(fs, '/f', 1)).rejects.toThrow('"needle"');
  });
});
