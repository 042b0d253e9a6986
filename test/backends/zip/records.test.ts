// Zip64 beyond 4 GiB. Compressing that much would take minutes, so the records are laid around a hole instead.
import { ZipFs } from 'stratafs/zip';
import { expect } from 'vitest';
import { centralRecord, endRecords, localHeader } from '../../../src/backends/zip/records';
import { tempFolder } from '../../support/temp';
import { disk, sh, testWith } from '../archive/support';
import { crcOf } from './craft';

testWith('unzip')('sizes and offsets over 4 GiB are read back by unzip and by ZipFs', async () => {
  const dir = tempFolder();
  const stored = (name, offset, size, crc) => {
    const common = { mode: 0o100644, mtimeMs: 0, method: 0, isStreamed: false };
    return { ...common, name: Buffer.from(name), offset, size, compressedSize: size, crc };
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
