// The quick count that refuses a tar with too many members. It may count too few, but never too many.
import fc from 'fast-check';
import { TarFs } from 'stratafs/tar';
import { expect, test, vi } from 'vitest';
import { BytesSource } from '../../../src/backends/archive/source';
import { ArchiveTree } from '../../../src/backends/archive/tree';
import { countAhead } from '../../../src/backends/tar/count-ahead';
import { Scanner } from '../../../src/backends/tar/scanner';
import { runSync } from '../../../src/core/task';
import { craftTar, member, pax } from './craft';

const counted = (bytes) => runSync(countAhead(new BytesSource(bytes), 0, 1e6));
/** Content that passes for three members if it is not stepped over. */
const inner = Buffer.concat(['x', 'y', 'z'].map((name) => member({ name })));

const USUAL = [
  [{ name: 'f' }],
  [{ name: 'f', data: inner }],
  [{ name: 'large', data: Buffer.alloc(300_000, 1) }],
  [{ name: 'd/', flag: '5' }],
  [{ name: 'l', flag: '2', target: 'f' }],
  [{ name: '@', flag: 'L', data: 'n'.repeat(200) }, { name: 'n' }],
  [pax({ mtime: '1.5' }), { name: 'f', data: inner }],
];
const UNUSUAL = [
  [pax({ size: `${inner.length}` }), { name: 'f', data: inner, size: 0 }],
  [pax({ path: 'd/' }), { name: 'f', size: 512 }, { name: 'g', data: inner }],
  [
    { name: 'old/', size: 512 },
    { name: 'g', data: inner },
  ],
  [
    { name: 'link', flag: '1', target: 'f', size: 512 },
    { name: 'g', data: inner },
  ],
  [{ name: 'label', flag: 'V' }],
  [pax({ comment: 'c' }, 'g')],
];

function scanned(bytes) {
  const scanner = new Scanner(new BytesSource(bytes), undefined);
  let count = 0;
  while (runSync(scanner.next())) count++;
  return count;
}

const tarsOf = (kinds) => fc.array(fc.constantFrom(...kinds), { minLength: 1 }).map((all) => craftTar(all.flat()));

test('usual members are counted exactly', () => {
  const isExact = (tar) => counted(tar) === scanned(tar);
  fc.assert(fc.property(tarsOf(USUAL), isExact), { seed: 1 });
});

test('unusual ones never make the count too high', () => {
  const isBound = (tar) => counted(tar) <= scanned(tar);
  fc.assert(fc.property(tarsOf([...USUAL, ...UNUSUAL]), isBound), { seed: 1, numRuns: 300 });
});

test('a tar one past the limit is refused before all of it is indexed, and one at the limit opens', () => {
  const tar = Buffer.alloc(512 * 60_000, member({ name: 'f' }));
  expect(TarFs.openSync(tar, { maxEntries: 60_000 }).existsSync('/f')).toBe(true);
  const add = vi.spyOn(ArchiveTree.prototype, 'add');
  expect(() => TarFs.openSync(tar, { maxEntries: 59_999 })).toThrow(/EFBIG.*maxEntries is 59999/);
  expect(add.mock.calls.length).toBeLessThanOrEqual(50_000);
  add.mockRestore();
});
