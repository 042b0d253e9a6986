import { deflateRawSync } from 'node:zlib';
import { ZipFs } from 'stratafs/zip';
import { describe, expect, test } from 'vitest';
import { crc32, crc32ByTable } from '../../../src/backends/archive/crc32';
import { expectFailure, MiB, noise, prose, readInParts } from '../archive/support';
import { craftZip, crcOf, extraField, numbers } from './craft';

const open = (entries) => ZipFs.openSync(craftZip(entries));

describe.each([
  ['a small stored', 0, 1000],
  ['a large stored', 0, MiB + 1000],
  ['a small deflated', 8, 1000],
  ['a large deflated', 8, MiB + 1000],
])('%s entry', (_, method, size) => {
  const data = prose(size);

  async function expectEveryReadToFail(fields, words) {
    const zip = open([{ name: 'f', data, method, ...fields }]);
    await expectFailure(zip.readFile('/f'), 'EIO', words);
    await expectFailure(() => zip.readFileSync('/f'), 'EIO', words);
    expect((await expectFailure(readInParts(zip, '/f'), 'EIO', words)).path).toBe('/f');
  }

  test('with a wrong CRC', () => expectEveryReadToFail({ crc: 1 }, /CRC/));
  test('that holds less than it declares', () => expectEveryReadToFail({ size: size + 1 }, /declared size/));
  test('that holds more than it declares', () =>
    expectEveryReadToFail({ size: size - 1, crc: crcOf(data.subarray(0, -1)) }, /declared size/));
  test('that declares it is empty', () => expectEveryReadToFail({ size: 0, crc: 0 }, /declared size/));

  test('fails its CRC again when the read is tried again', async () => {
    using file = open([{ name: 'f', data, method, crc: 1 }]).openSync('/f');
    const buffer = Buffer.alloc(size);
    for (const _ of [1, 2]) await expectFailure(() => file.readSync(buffer), 'EIO', /CRC/);
  });

  if (method === 0) return;
  test('that is cut short', () =>
    expectEveryReadToFail({ raw: deflateRawSync(data).subarray(0, -20) }, /compressed data/));
  test('that is no deflate stream', () =>
    expectEveryReadToFail({ raw: Buffer.alloc(size, 0xff) }, /invalid block type/));
});

test('a deflated entry is checked when its end is reached by a seek', async () => {
  using file = open([{ name: 'f', data: prose(2 * MiB), method: 8, crc: 1 }]).openSync('/f');
  await expectFailure(file.readAt(Buffer.alloc(10), 2 * MiB - 10), 'EIO', /CRC/);
});

test('a size that the compressed bytes cannot hold is refused before any memory is set aside', async () => {
  await expectFailure(
    open([{ name: 'f', data: 'x', method: 8, size: 2 ** 31 - 2 }]).open('/f'),
    'EIO',
    /declared size/,
  );
});

test("an entry cannot borrow another's content", async () => {
  const zip = open([
    { name: 'a', data: 'same' },
    { name: 'b', data: 'same', offset: 0 },
  ]);
  await expectFailure(zip.readFile('/b'), 'EIO', /another name/);
});

test('an entry that points elsewhere', async () => {
  const zip = open([
    { name: 'a', offset: 1 },
    { name: 'b', offset: 5000 },
  ]);
  await expectFailure(zip.readFile('/a'), 'EIO', /local header is missing/);
  await expectFailure(zip.readFile('/b'), 'EIO', /outside the archive/);
});

test('a link with a huge target is not read', async () => {
  const zip = open([{ name: 'l', data: 'x'.repeat(5000), mode: 0o120777 }]);
  await expectFailure(zip.readlink('/l'), 'ENAMETOOLONG', /target/);
});

test('a truncated zip is not mistaken for a zip that it stores', async () => {
  const inner = craftZip([{ name: 'inner' }]);
  const outer = craftZip([
    { name: 'a.zip', data: inner },
    { name: 'b', data: noise(100) },
  ]);
  const innerEnd = outer.indexOf(inner) + inner.length;
  for (const end of [innerEnd, innerEnd + 50])
    await expectFailure(ZipFs.open(outer.subarray(0, end)), 'EIO', /truncated/);
});

test.each([
  ['a count that is too low', craftZip([{ name: 'a' }, { name: 'b' }], { count: 1 }), /holds 2 of 1/],
  ['a count that is too high', craftZip([{ name: 'a' }], { count: 9 }), /too short/],
  ['an overlong extra field', craftZip([{ name: 'a', extra: numbers([2, 9], [2, 100]) }]), /extra field/],
  ['a short zip64 field', craftZip([{ name: 'a', size: 0xffffffff, extra: extraField(1) }]), /zip64/],
  [
    'a huge zip64 size',
    craftZip([{ name: 'a', size: 0xffffffff, extra: extraField(1, numbers([8, 2n ** 60n])) }]),
    /zip64/,
  ],
  ['a missing start', craftZip([{ name: 'a' }]).subarray(5), /not where/],
])('a directory with %s', (_, bytes, words) => expectFailure(ZipFs.open(bytes), 'EIO', words));

test('a file full of end signatures is refused', () =>
  expectFailure(ZipFs.open(Buffer.alloc(4 * MiB, 'PK\x05\x06\0\0')), 'EIO', /not where/));

test('the CRC for older versions of Node agrees with the standard, and with zlib', () => {
  expect(crc32ByTable(Buffer.from('6789'), crc32ByTable(Buffer.from('12345'), 0))).toBe(0xcbf43926);
  expect(crc32ByTable(noise(5000), 7)).toBe(crc32(noise(5000), 7));
});
