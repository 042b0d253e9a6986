// Compression besides deflate, made by the formats' own tools.
import { existsSync, readFileSync } from 'node:fs';
import Module from 'node:module';
import { Readable } from 'node:stream';
import { TarFs } from 'stratafs/tar';
import { ZipFs } from 'stratafs/zip';
import { describe, expect, test, vi } from 'vitest';
import { CODEC_PACKAGES } from '../../../src/backends/archive/codecs/packages';
import { ROOT } from '../../support/project';
import { tempFolder } from '../../support/temp';
import { craftTar } from '../tar/craft';
import { craftZip } from '../zip/craft';
import { contents, disk, expectBytes, expectFailure, MiB, noise, prose, readInParts, sh, testWith } from './support';

const large = Buffer.concat([prose(MiB / 4), Buffer.alloc(MiB), noise(70_000)]);
const tar = craftTar([
  { name: 'a', data: 'first' },
  { name: 'large', data: large },
]);
const expected = { '/a': 'first', '/large': large.toString('latin1') };
const small = craftTar([{ name: 'a', data: prose(300) }, { name: 'b' }]);
const compress = (command, bytes) => sh(tempFolder(), `${command} -c`, bytes);

/** The content, or undefined if the proper error is given. */
async function outcomeOf(read) {
  try {
    return await read();
  } catch (error) {
    expect(error.message).toMatch(/^E(IO|INVAL|NOTSUP|FBIG): .*\(.+\)$/);
    return undefined;
  }
}

describe.each([
  ['xz', ['-0', '-9', '--check=crc32', '--check=none', '-T2 --block-size=100000']],
  ['zstd', ['-3', '-19', '--no-check', '--long=27']],
  ['bzip2', ['-1', '-9']],
])('a tar compressed with %s', (tool, variants) => {
  testWith(tool).each(variants)('%s is read', async (flags) => {
    expect(await contents(await TarFs.open(compress(`${tool} ${flags}`, tar)))).toEqual(expected);
  });

  testWith(tool)('is read blocking, and from a stream in odd chunks', async () => {
    const bytes = compress(tool, tar);
    const chunks = [bytes.subarray(0, 1), bytes.subarray(1, 9), bytes.subarray(9, -3), bytes.subarray(-3)];
    expect(await contents(TarFs.openSync(bytes))).toEqual(expected);
    expect(await contents(await TarFs.open(Readable.from(chunks)))).toEqual(expected);
  });

  testWith(tool)('is read from streams that follow each other, with padding after them', async () => {
    const parts = [tar.subarray(0, 1024), Buffer.alloc(0), tar.subarray(1024)].map((part) => compress(tool, part));
    expect(await contents(await TarFs.open(Buffer.concat([...parts, Buffer.alloc(1000)])))).toEqual(expected);
    parts[2][0] ^= 1;
    await expectFailure(TarFs.open(Buffer.concat(parts)), 'EIO', /compressed data/);
  });

  testWith(tool)('is read by several at once', async () => {
    const bytes = compress(tool, tar);
    for (const fs of await Promise.all([1, 2, 3].map(() => TarFs.open(new Blob([bytes]))))) {
      expectBytes(await fs.readFile('/large'), large);
    }
  });

  testWith(tool)('is an error when cut at any length', async () => {
    const bytes = compress(tool, small);
    for (let length = 6; length < bytes.length; length++) {
      await expectFailure(() => TarFs.openSync(bytes.subarray(0, length)), 'EIO', /truncated/);
    }
  });

  testWith(tool)('gives the right content or an error when any byte is changed', async () => {
    const bytes = compress(`${tool} -1`, small);
    const right = await contents(TarFs.openSync(small));
    let refused = 0;
    for (let at = 0; at < bytes.length; at++) {
      const mutant = Buffer.from(bytes);
      mutant[at] ^= 1 << (at % 8);
      const found = await outcomeOf(() => contents(TarFs.openSync(mutant)));
      if (found) expect(found).toEqual(right);
      else refused++;
    }
    expect(refused).toBeGreaterThan(bytes.length * 0.9);
  });

  testWith(tool)('is held to maxSpoolBytes', () =>
    expectFailure(TarFs.open(compress(tool, tar), { maxSpoolBytes: MiB }), 'EFBIG', /maxSpoolBytes/),
  );
});

testWith('zstd')('a zstd frame to skip may come first', async () => {
  const skipped = Buffer.from('502a4d180400000001020304', 'hex');
  expect(await contents(await TarFs.open(Buffer.concat([skipped, compress('zstd', tar)])))).toEqual(expected);
});

testWith('xz', 'zstd')('a dictionary or window beyond the limit is refused', async () => {
  await expectFailure(TarFs.open(compress('zstd --long=28', tar)), 'EFBIG', /128 MiB/);
  await expectFailure(TarFs.open(compress('xz --lzma2=preset=0,dict=96MiB', small)), 'EFBIG', /64 MiB/);
});

describe('xz with a SHA-256 check or a further filter', () => {
  const peers = `${ROOT}.cache/archives/node_modules`;
  const hasPeer = existsSync(peers) || process.env.STRATAFS_REQUIRE_ALL;
  if (!hasPeer) process.stderr.write('Skipping the tests of node-liblzma. Try: .ci/parts/archives install\n');

  testWith('xz')('names the package that it needs', () =>
    expectFailure(TarFs.open(compress('xz --check=sha256', small)), 'ENOTSUP', /npm install .*node-liblzma@/),
  );

  (hasPeer ? testWith('xz') : test.skip).each(['--check=sha256', '--x86 --lzma2', '--delta --lzma2'])(
    '%s is read with node-liblzma',
    async (flags) => {
      vi.stubEnv('NODE_PATH', peers);
      Module._initPaths();
      try {
        const bytes = compress(`xz ${flags}`, tar);
        expect(await contents(TarFs.openSync(bytes))).toEqual(expected);
        await expectFailure(TarFs.open(bytes.subarray(0, -1)), 'EIO', /truncated/);
        bytes[bytes.length - 40] ^= 1;
        await expectFailure(TarFs.open(bytes), 'EIO', /corrupt/);
      } finally {
        vi.unstubAllEnvs();
        Module._initPaths();
      }
    },
  );
});

const withPython = (method) =>
  `python3 -c "import zipfile, sys; z = zipfile.ZipFile('a.zip', 'w', zipfile.${method}); [z.write(f) for f in ('small', 'large', 'empty')]; z.close()"`;
const FILES = {
  small: prose(900),
  large: Buffer.concat([noise(50_000), large, noise(50_000)]),
  empty: Buffer.alloc(0),
};

function madeBy(command) {
  const dir = tempFolder();
  for (const [name, data] of Object.entries(FILES)) disk.writeFileSync(`${dir}/${name}`, data);
  return sh(dir, `${command} >&2 && cat a.zip`);
}

const crafted = (method, tool) => () =>
  craftZip(Object.entries(FILES).map(([name, data]) => ({ name, data, method, raw: compress(tool, data) })));

describe.each([
  ['Deflate64 from 7-Zip', '7z', 9, () => madeBy('7z a -mm=Deflate64 a.zip *')],
  ['bzip2 from Info-ZIP', 'zip', 12, () => madeBy('zip -Z bzip2 a.zip *')],
  ['bzip2 from Python', 'python3', 12, () => madeBy(withPython('ZIP_BZIP2'))],
  ['LZMA from 7-Zip, with no end mark', '7z', 14, () => madeBy('7z a -mm=LZMA:eos=off a.zip *')],
  ['LZMA from Python', 'python3', 14, () => madeBy(withPython('ZIP_LZMA'))],
  ['zstd', 'zstd', 93, crafted(93, 'zstd')],
  ['xz', 'xz', 95, crafted(95, 'xz')],
])('zip entries in %s', (_, tool, method, make) => {
  testWith(tool)('are read whole, in parts and backwards', async () => {
    const bytes = make();
    expect(bytes.readUInt16LE(bytes.indexOf('large') - 22)).toBe(method);
    const zip = ZipFs.openSync(bytes);
    for (const [name, data] of Object.entries(FILES)) {
      expectBytes(zip.readFileSync(name), data);
      expectBytes(await readInParts(zip, name), data);
    }
    await using file = await zip.open('large');
    const buffer = Buffer.alloc(1000);
    for (const position of [MiB, 7]) {
      await file.readAt(buffer, position);
      expectBytes(buffer, FILES.large.subarray(position, position + 1000));
    }
  });

  testWith(tool)('give the right content or an error when a byte is changed', async () => {
    const bytes = make();
    const header = bytes.indexOf('small') - 30;
    const start = header + 35 + bytes.readUInt16LE(header + 28);
    let refused = 0;
    for (let at = start; at < start + bytes.readUInt32LE(header + 18); at += 5) {
      bytes[at] ^= 0x10;
      const found = await outcomeOf(() => ZipFs.openSync(bytes).readFileSync('small'));
      bytes[at] ^= 0x10;
      if (found) expectBytes(found, FILES.small);
      else refused++;
    }
    expect(refused).toBeGreaterThan(50);
  });
});

testWith('zstd')('a zip entry gives no more than its declared size', () => {
  const zip = ZipFs.openSync(craftZip([{ name: 'f', data: 'x', method: 93, raw: compress('zstd', large) }]));
  return expectFailure(zip.readFile('f'), 'EIO', /declared size/);
});

test("the codecs' packages are pinned to the versions that they were written for", () => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
  expect({ ...dependencies, ...peerDependencies }).toMatchObject(CODEC_PACKAGES);
});
