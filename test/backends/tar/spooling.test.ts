import { spawn } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { gunzipSync, gzipSync } from 'node:zlib';
import { BasePathFs, MemMapFs, ReadOnlyFs } from 'stratafs';
import { TarFs } from 'stratafs/tar';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { archiveOf, contents, disk, expectBytes, expectFailure, MiB, noise, prose, sh, ZIP } from '../archive/support';
import { crcOf, numbers } from '../zip/craft';
import { craftTar, member } from './craft';

const large = prose(MiB + 77).toString();
const tar = craftTar([
  { name: 'a', data: 'first' },
  { name: 'large', data: large },
  { name: 'z', data: 'last' },
]);
const tgz = gzipSync(tar);
const expected = { '/a': 'first', '/large': large, '/z': 'last' };

/** In chunks of `sizes`, round and round, all in the same memory. */
async function* chunked(bytes, ...sizes) {
  const buffer = Buffer.alloc(Math.max(...sizes));
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const count = bytes.copy(buffer, 0, at, at + sizes[turn % sizes.length]);
    yield buffer.subarray(0, count);
    at += count;
  }
}

/** A stream without end, and how much of it was taken. */
function endless(first, repeated) {
  const state = { bytes: 0, isClosed: false };
  state.stream = (async function* () {
    try {
      yield first;
      for (; ; state.bytes += repeated.length) yield repeated;
    } finally {
      state.isClosed = true;
    }
  })();
  return state;
}

describe.each([
  ['plain', tar],
  ['gzipped', tgz],
])('a %s stream', (_, bytes) => {
  test.each([
    ['from Node', () => Readable.from([bytes])],
    ['from the web', () => new Blob([bytes]).stream()],
    ['in odd chunks', () => chunked(bytes, 1, 0, 300, 7, 9000)],
  ])('%s is read, and can block afterwards', async (_, stream) => {
    const fs = await TarFs.open(stream());
    expect(await contents(fs)).toEqual(expected);
    expect(fs.readFileSync('/z', 'utf8')).toBe('last');
  });

  test('that is cut short is an error', () =>
    expectFailure(TarFs.open(chunked(bytes.subarray(0, 100_000), 9000)), 'EIO', /truncated/));

  test('that fails gives its own error', async () => {
    const failure = new Error('the connection broke');
    async function* broken() {
      yield bytes.subarray(0, 5000);
      throw failure;
    }
    await expect(TarFs.open(broken())).rejects.toBe(failure);
  });

  test('in a named pipe is read', async () => {
    const dir = tempFolder();
    await disk.writeFile(`${dir}/bytes`, bytes);
    sh(dir, 'mkfifo pipe');
    spawn('sh', ['-c', 'cat bytes > pipe'], { cwd: dir });
    expect(await contents(await TarFs.open(`${dir}/pipe`))).toEqual(expected);
  });
});

test('a stream that fails at once, or gives text, is an error', async () => {
  expect(await codeOf(TarFs.open(createReadStream(`${tempFolder()}/missing`)))).toBe('ENOENT');
  expect(await codeOf(TarFs.open(Readable.from(['text'])))).toBe('ERR_INVALID_ARG_TYPE');
  expect(await codeOf(() => TarFs.openSync(Readable.from([tar])))).toBe('ENOTSUP');
});

describe('compression', () => {
  test('is told from the content, not the name', async () => {
    const dir = tempFolder();
    for (const [name, bytes] of [
      ['a.tar', tgz],
      ['a.tar.gz', tar],
    ]) {
      await disk.writeFile(`${dir}/${name}`, bytes);
      using fs = TarFs.openSync(`${dir}/${name}`);
      expect(await contents(fs)).toEqual(expected);
    }
  });

  test.each([[[0x1f, 0x8b]], ['BZh91']])('is not seen in a first member named %s', (name) => {
    expect(TarFs.openSync(craftTar([{ name }])).readDirSync('/')).toHaveLength(1);
  });

  test('gzip members are joined, and padding after them is ignored', async () => {
    const joined = Buffer.concat([
      gzipSync(tar.subarray(0, 700)),
      gzipSync(''),
      gzipSync(tar.subarray(700)),
      Buffer.alloc(99),
    ]);
    const seam = gzipSync(tar.subarray(0, 700)).length;
    expect(await contents(TarFs.openSync(joined))).toEqual(expected);
    expect(await contents(await TarFs.open(chunked(joined, seam, MiB)))).toEqual(expected);
    expect(await contents(await TarFs.open(chunked(joined, 1, 500)))).toEqual(expected);
  });

  test.each(['open', 'openSync'])("%s checks gzip's checksum, however far after the last member", async (open) => {
    const padded = gzipSync(Buffer.concat([tar, Buffer.alloc(MiB)]));
    await expectFailure(() => TarFs[open](padded.subarray(0, -1)), 'EIO', /truncated/);
    padded[padded.length - 8] ^= 1;
    await expectFailure(() => TarFs[open](padded), 'EIO', /incorrect data check/);
  });

  describe.each(['open', 'openSync'])('%s', (open) => {
    test.each([
      ['zeros', Buffer.alloc(MiB)],
      ['a line end', Buffer.from('\r\n')],
      ['erased flash', Buffer.alloc(4096, 0xff)],
      ['noise', noise(99)],
    ])('ignores %s after the gzip stream of a whole tar', async (_, padding) => {
      expect(await contents(await TarFs[open](Buffer.concat([tgz, padding])))).toEqual(expected);
    });

    test('does not take a gzip member with a damaged start for padding', async () => {
      const second = gzipSync(tar.subarray(1024)).fill(0, 0, 1);
      const bytes = Buffer.concat([gzipSync(tar.subarray(0, 1024)), second]);
      await expectFailure(() => TarFs[open](bytes), 'EIO', /incorrect header check/);
    });

    test("reads every field of gzip's header, and checks its CRC", async () => {
      const header = Buffer.from('\x1f\x8b\x08\x1e\0\0\0\0\0\x03\x03\0xyzname\0comment\0', 'latin1');
      const bytes = Buffer.concat([header, numbers([2, crcOf(header) & 0xffff]), tgz.subarray(10)]);
      expectBytes(gunzipSync(bytes), tar);
      expect(await contents(await TarFs[open](bytes))).toEqual(expected);
      await expectFailure(() => TarFs[open](bytes.fill('N', 15, 16)), 'EIO', /incorrect header check/);
    });
  });

  test.each([
    ['lz4', '04224d18'],
    ['compress', '1f9d90'],
  ])('%s is named, with what to do', async (tool, magic) => {
    const bytes = Buffer.concat([Buffer.from(magic, 'hex'), noise(600)]);
    const words = new RegExp(`compressed with ${tool}; pass a decompressed stream`);
    await expectFailure(TarFs.open(bytes), 'ENOTSUP', words);
    await expectFailure(TarFs.open(chunked(bytes, 2)), 'ENOTSUP', words);
  });

  test('gzipped text and a zip are no tars', async () => {
    await expectFailure(TarFs.open(gzipSync(large)), 'EINVAL', /not a tar archive/);
    await expectFailure(TarFs.open(await archiveOf(ZIP, { '/a': '' })), 'EINVAL', /but a zip/);
  });
});

describe('limits', () => {
  test('maxSpoolBytes is exact, and does not bind a tar that is read in place', async () => {
    expect(await contents(await TarFs.open(tgz, { maxSpoolBytes: tar.length }))).toEqual(expected);
    await expectFailure(TarFs.open(tgz, { maxSpoolBytes: tar.length - 1 }), 'EFBIG', /maxSpoolBytes is \d+/);
    expect(await contents(await TarFs.open(tar, { maxSpoolBytes: 0 }))).toEqual(expected);
  });

  test.each([
    ['is no tar', noise(512), noise(65_536), {}, 'EINVAL'],
    ['declares a member over the default limit', member({ name: 'f', size: 5 * 2 ** 30 }), noise(65_536), {}, 'EFBIG'],
    ['has too many entries', member({ name: 'f' }), member({ name: 'f' }), { maxEntries: 100 }, 'EFBIG'],
    ['goes on after its end', craftTar([{ name: 'f' }]), noise(65_536), { maxSpoolBytes: 500_000 }, 'EFBIG'],
  ])('an endless stream that %s is refused early, and closed', async (_, first, repeated, options, code) => {
    const state = endless(first, repeated);
    expect(await codeOf(TarFs.open(state.stream, options))).toBe(code);
    expect(state.bytes).toBeLessThan(MiB);
    expect(state.isClosed).toBe(true);
  });
});

describe('a scratch filesystem', () => {
  const written = (fs) => fs.calls.filter(({ op }) => op === 'write').reduce((sum, { bytes }) => sum + bytes, 0);

  test('holds the spooled bytes, and is left clean', async () => {
    const dir = tempFolder();
    const scratch = new FaultFs(new BasePathFs(disk, dir));
    const fs = await TarFs.open(tgz, { scratch });
    expect(written(scratch)).toBe(tar.length);
    expect(await contents(fs)).toEqual(expected);
    await fs.close();
    expect(await disk.readDir(dir)).toEqual([]);
  });

  test('gets its room back after a failure and after closing', async () => {
    const scratch = new MemMapFs({ maxBytes: 1.5 * MiB });
    expect(await codeOf(TarFs.open(tgz.subarray(0, -1), { scratch }))).toBe('EIO');
    const first = await TarFs.open(tgz, { scratch });
    expect(await codeOf(TarFs.open(tgz, { scratch }))).toBe('ENOSPC');
    await first.close();
    expect(await contents(await TarFs.open(tgz, { scratch }))).toEqual(expected);
  });

  test('is not touched for a plain tar', async () => {
    const scratch = new FaultFs(new MemMapFs());
    await TarFs.open(tar, { scratch });
    expect(scratch.calls).toEqual([]);
  });

  test('must be one that can be written', async () => {
    await expectFailure(TarFs.open(tgz, { scratch: new ReadOnlyFs(new MemMapFs()) }), 'ENOTSUP', /scratch/);
    await expectFailure(TarFs.open(tgz, { scratch: '/tmp' }), 'ERR_INVALID_ARG_TYPE', /options.scratch/);
  });
});
