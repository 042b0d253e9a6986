// Zip64 beyond 4 GiB. Compressing that much would take minutes, so the records are laid around a hole instead.
import { ZipFs } from 'stratafs/zip';
import { expect, test } from 'vitest';
import { newEntry } from '../../../src/backends/zip/entry';
import { centralRecord, endRecords, localHeader } from '../../../src/backends/zip/records';
import { describe as describeEntry } from '../../../src/core/file-info';
import { tempFolder } from '../../support/temp';
import { disk, sh, testWith } from '../archive/support';
import { craftZip, crcOf } from './craft';

testWith('unzip')('sizes and offsets over 4 GiB are read back by unzip and by ZipFs', async () => {
  const dir = tempFolder();
  const stored = (name, offset, size, crc) => {
    const common = newEntry({ name, info: describeEntry(name, { type: 'file' }) });
    return { ...common, offset, size, compressedSize: size, crc };
  };
  const huge = stored('huge', 0, 5_000_000_000, 0);
  const after = stored('after', localHeader(huge).length + huge.size, 4, crcOf('text'));
  const directory = Buffer.concat([centralRecord(huge), centralRecord(after)]);
  {
    using file = disk.createSync(`${dir}/a.zip`);
    file.writeSync(localHeader(huge));
    file.seekSync(after.offset - 3);
    file.writeSync(Buffer.concat([Buffer.from('end'), localHeader(after), Buffer.from('text')]));
    file.writeSync(Buffer.concat([directory, endRecords(2, directory.length, file.seekSync(0, 'current'))]));
  }
  expect(sh(dir, 'unzip -l a.zip').toString()).toMatch(/5000000000 .* huge/);
  expect(sh(dir, 'unzip -p a.zip after').toString()).toBe('text');

  using zip = ZipFs.openSync(`${dir}/a.zip`);
  using file = zip.openSync('/huge');
  const tail = Buffer.alloc(10);
  expect(tail.toString('utf8', 0, file.readAtSync(tail, huge.size - 3))).toBe('end');
  expect(zip.readFileSync('/after', 'utf8')).toBe('text');
});

test.each([
  ['several entries of under 4 GiB', [3e9, 3e9, 3e9]],
  ['an entry of over 4 GiB', [1000, 9e9, 1000]],
  ['a last entry of over 4 GiB', [3e9, 5e9]],
])('a zip without zip64 whose numbers wrap, as the macOS Finder writes, with %s', (_, sizes) => {
  const path = `${tempFolder()}/a.zip`;
  const entries = sizes.flatMap((size, index) => [
    { name: `text${index}`, size: 4, crc: crcOf('text'), end: 'text' },
    { name: `large${index}`, size, crc: 0, end: `end${index}` },
  ]);
  {
    using file = disk.createSync(path);
    let position = 0;
    const records = entries.map(({ name, size, crc, end }) => {
      const lone = craftZip([{ name, size: size % 2 ** 32, crc, offset: position % 2 ** 32 }]);
      const [header, record] = [lone.subarray(0, 30 + name.length), lone.subarray(30 + name.length, -22)];
      record.writeUInt32LE(size % 2 ** 32, 20);
      file.writeAtSync(header, position);
      position += header.length + size;
      file.writeAtSync(Buffer.from(end), position - end.length);
      return record;
    });
    const directory = Buffer.concat(records);
    file.writeAtSync(
      Buffer.concat([directory, endRecords(records.length, directory.length, position % 2 ** 32)]),
      position,
    );
  }
  using zip = ZipFs.openSync(path);
  for (const [index, size] of sizes.entries()) {
    expect([zip.readFileSync(`text${index}`, 'utf8'), zip.statSync(`large${index}`).size]).toEqual(['text', size]);
    if (size < 2 ** 20) continue;
    using file = zip.openSync(`large${index}`);
    const tail = Buffer.alloc(10);
    expect(tail.toString('utf8', 0, file.readAtSync(tail, size - 4))).toBe(`end${index}`);
  }
});
