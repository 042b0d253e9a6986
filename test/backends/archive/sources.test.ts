import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { defineFs, MemMapFs, memFile } from 'stratafs';
import { TarFs } from 'stratafs/tar';
import { FaultFs, mockFs } from 'stratafs/testing';
import { ZipFs } from 'stratafs/zip';
import { describe, expect, test, vi } from 'vitest';
import { codeOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { craftZip } from '../zip/craft';
import {
  archiveOf,
  contents,
  disk,
  expectBytes,
  expectFailure,
  FORMATS,
  MiB,
  noise,
  prose,
  readInParts,
  TAR,
  ZIP,
} from './support';

/** `bytes` as a file that cannot block, as on an object store, with a record of its reads. */
async function remoteFile(bytes) {
  const store = defineFs({
    stat: (path) => (path === '/' ? { type: 'directory' } : { type: 'file', size: bytes.length }),
    readDir: () => ['archive'],
    readFile: () => bytes,
  });
  return watched(store);
}

async function watched(store) {
  const faults = new FaultFs(store);
  const reads = () => faults.calls.filter(({ op }) => op === 'read');
  const fetched = () => reads().reduce((sum, { bytes }) => sum + bytes, 0);
  return { file: await faults.open('/archive'), faults, reads, fetched };
}

describe.each(FORMATS)('a $name', (format) => {
  const { Archive } = format;
  const small = () => archiveOf(format, { '/f': 'text' });

  test('opens from a path, bytes or a File, blocking or not', async () => {
    const bytes = await small();
    const path = `${tempFolder()}/archive`;
    await disk.writeFile(path, bytes);
    for (const source of [path, bytes, new Uint8Array(bytes), memFile('archive', bytes)]) {
      await using later = await Archive.open(source);
      using now = Archive.openSync(source);
      expect([later.readFileSync('/f', 'utf8'), await now.readFile('/f', 'utf8')]).toEqual(['text', 'text']);
    }
  });

  test('cannot block if its File cannot', async () => {
    const { file, reads } = await remoteFile(await small());
    expect(await codeOf(() => Archive.openSync(file))).toBe('ENOTSUP');
    expect(reads()).toEqual([]);
    const fs = await Archive.open(file);
    expect(await codeOf(() => fs.statSync('/f'))).toBe('ENOTSUP');
    expect(await fs.readFile('/f', 'utf8')).toBe('text');
  });

  test('shares no bytes with the caller', async () => {
    const bytes = await small();
    const opening = Archive.open(bytes);
    bytes.fill(0);
    const fs = await opening;
    fs.readFileSync('/f').fill(0);
    expect(fs.readFileSync('/f', 'utf8')).toBe('text');
  });

  test("leaves the caller's File open and where it was, and refuses calls once closed", async () => {
    const file = memFile('archive', await small());
    file.seekSync(7);
    const fs = await Archive.open(file);
    const entry = await fs.open('/f');
    await fs.close();
    await fs.close();
    expect(file.seekSync(0, 'current')).toBe(7);
    await expectFailure(fs.stat('/f'), 'EBADF', /archive is closed/);
    await expectFailure(entry.read(Buffer.alloc(1)), 'EBADF', /archive is closed/);
  });

  test.runIf(process.platform === 'linux')('leaks no descriptor, whether it opens or not', async () => {
    const dir = tempFolder();
    const bytes = await small();
    await disk.writeFile(`${dir}/good`, bytes);
    await disk.writeFile(`${dir}/cut`, bytes.subarray(0, 40));
    const before = readdirSync('/proc/self/fd').length;
    await (await Archive.open(`${dir}/good`)).close();
    expect(
      (await expectFailure(Archive.open(`${dir}/cut`), /tar$/.test(format.name) ? 'EINVAL' : 'EIO', /archive/)).path,
    ).toBe(`${dir}/cut`);
    expect(await codeOf(Archive.open(dir))).toBe('EISDIR');
    expect(await codeOf(Archive.open(`${dir}/missing`))).toBe('ENOENT');
    expect(readdirSync('/proc/self/fd').length).toBe(before);
  });

  test('refuses a source of the wrong type', () => expectFailure(Archive.open(42), 'ERR_INVALID_ARG_TYPE', /"source"/));

  test('reaches the real disk while node:fs is mocked and timers are fake', async () => {
    const path = `${tempFolder()}/archive`;
    const content = prose(5 * MiB);
    using mock = mockFs(MemMapFs.from({ '/in/f': content }));
    vi.useFakeTimers();
    try {
      await format.write(mock.fs, '/in', path);
      await using fs = await Archive.open(path);
      expectBytes(await readInParts(fs, '/f'), content);
    } finally {
      vi.useRealTimers();
    }
    expect([mock.fs.existsSync(path), disk.existsSync(path)]).toEqual([false, true]);
  });
});

test('a zip inside a tar, and that tar inside a zip', async () => {
  const tar = await archiveOf(TAR, { '/inner.zip': await archiveOf(ZIP, { '/f': 'deep' }) });
  const outer = ZipFs.openSync(await archiveOf(ZIP, { '/middle.tar': tar }));
  const inner = ZipFs.openSync(TarFs.openSync(outer.openSync('/middle.tar')).openSync('/inner.zip'));
  expect(await contents(inner)).toEqual({ '/f': 'deep' });
});

describe.each([
  ['stored', ZipFs, (data) => craftZip([{ name: 'f', data }])],
  ['deflated', ZipFs, (data) => archiveOf(ZIP, { '/f': data })],
  ['tar', TarFs, (data) => archiveOf(TAR, { '/f': data })],
])('a large %s entry', (_, Archive, make) => {
  const content = prose(6 * MiB + 5);
  const made = make(content);
  const slice = (position, length) => content.subarray(position, position + length);

  test.each(['local', 'remote'])('gives the right bytes at any position, to reads made at once (%s)', async (where) => {
    const fs = await Archive.open(where === 'local' ? await made : (await remoteFile(await made)).file);
    const length = fc.oneof(fc.integer({ min: 1, max: 100 }), fc.integer({ min: 1, max: MiB }));
    const reads = fc.array(fc.tuple(fc.noBias(fc.nat(content.length + 10)), length), { minLength: 6, maxLength: 10 });
    const property = fc.asyncProperty(reads, async (ranges) => {
      await using file = await fs.open('/f');
      const check = async ([position, size]) => {
        const buffer = Buffer.alloc(size);
        expectBytes(buffer.subarray(0, await file.readAt(buffer, position)), slice(position, size));
      };
      await Promise.all(ranges.map(check));
    });
    await fc.assert(property, { seed: 4, numRuns: 4 });
  });

  test('serves a blocking read in the middle of an async one', async () => {
    const path = `${tempFolder()}/archive`;
    await disk.writeFile(path, await made);
    using fs = Archive.openSync(path);
    await using file = fs.openSync('/f');
    const [first, second] = [Buffer.alloc(1000), Buffer.alloc(1000)];
    file.readSync(first);
    const pending = file.readAt(first, 3 * MiB);
    file.readAtSync(second, MiB);
    await pending;
    expect([first, second]).toEqual([slice(3 * MiB, 1000), slice(MiB, 1000)]);
  });

  test('is fetched once when read in order, blocking', async () => {
    const { file, fetched } = await watched(MemMapFs.from({ '/archive': await made }));
    using entry = Archive.openSync(file).openSync('/f');
    const buffer = Buffer.alloc(content.length);
    for (let at = 0; at < buffer.length; ) at += entry.readSync(buffer.subarray(at, at + 4000));
    expectBytes(buffer, content);
    expect(fetched()).toBeLessThan((await made).length + 300_000);
  });

  test('is fetched a few times over at most when read backwards', async () => {
    const { file, fetched } = await watched(MemMapFs.from({ '/archive': await made }));
    using entry = Archive.openSync(file).openSync('/f');
    const buffer = Buffer.alloc(MiB / 4);
    for (let at = 6 * MiB - buffer.length; at >= 0; at -= buffer.length) {
      entry.readAtSync(buffer, at);
      expectBytes(buffer, slice(at, buffer.length));
    }
    expect(fetched()).toBeLessThan(6 * (await made).length);
  });

  test('takes few requests from a remote source', async () => {
    const { file, reads } = await remoteFile(await made);
    expectBytes(await readInParts(await Archive.open(file), '/f', 16_384), content);
    expect(reads().length).toBeLessThan(10);
  });

  test('carries on after the source fails once', async () => {
    const { file, faults } = await remoteFile(await made);
    await using entry = await (await Archive.open(file)).open('/f');
    const buffer = Buffer.alloc(content.length);
    await entry.read(buffer.subarray(0, 10));
    faults.fail({ op: 'read', nth: 2, code: 'ECONNRESET' });
    expect(await codeOf(entry.read(buffer.subarray(10)))).toBe('ECONNRESET');
    await entry.read(buffer.subarray(10));
    expectBytes(buffer, content);
  });

  test('is an error if the archive shrinks under it', async () => {
    const file = memFile('archive', await made);
    const fs = await Archive.open(file);
    file.truncateSync(2 * MiB);
    await expectFailure(fs.readFile('/f'), 'EIO', /truncated/);
    await expectFailure(readInParts(fs, '/f'), 'EIO', /truncated/);
  });
});

describe('a remote zip of many files', () => {
  const names = Array.from({ length: 1000 }, (_, index) => `f${String(index).padStart(3, '0')}`);
  const bytes = craftZip(names.map((name, index) => ({ name, data: noise(20_000, index) })));

  test('gives one file for a few small requests', async () => {
    const { file, reads, fetched } = await remoteFile(bytes);
    expectBytes(await (await ZipFs.open(file)).readFile('/f500'), noise(20_000, 500));
    expect(reads().length).toBeLessThanOrEqual(4);
    expect(fetched()).toBeLessThan(300_000);
  });

  test.each(['in turn', 'at once'])('gives all of them for a few large requests, %s', async (how) => {
    const { file, reads, fetched } = await remoteFile(bytes);
    const zip = await ZipFs.open(file);
    const check = async (name, index) => expectBytes(await zip.readFile(name), noise(20_000, index));
    if (how === 'at once') await Promise.all(names.map(check));
    else for (const [index, name] of names.entries()) await check(name, index);
    expect(reads().length).toBeLessThan(20);
    expect(fetched()).toBeLessThan(bytes.length * 1.05);
  });

  test('does not remember a failed request', async () => {
    const { file, faults } = await remoteFile(bytes);
    const zip = await ZipFs.open(file);
    faults.fail({ op: 'read', times: 1, code: 'ETIMEDOUT' });
    expect(await Promise.all([codeOf(zip.readFile('/f000')), codeOf(zip.readFile('/f001'))])).toEqual([
      'ETIMEDOUT',
      'ETIMEDOUT',
    ]);
    expectBytes(await zip.readFile('/f001'), noise(20_000, 1));
  });
});
