import fc from 'fast-check';
import { FsError, MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { archiveOf, contents, FORMATS, noise, prose, readInParts, SOME_TIME, TAR, TGZ, ZIP } from './support';

const files = { '/d/a': prose(900), '/d/b': noise(40), [`/d/${'é'.repeat(60)}`]: 'long', '/empty': '' };
const tree = MemMapFs.from(files, { uid: 1, gid: 1, umask: 0o22, now: () => SOME_TIME });
tree.symlinkSync('d/a', '/link');
const original = await contents(tree);
const REFUSED = Symbol('refused');

/** What `work` gives, unless it fails in the proper way: with an error that names a cause. */
async function unlessRefused(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof FsError)) throw error;
    expect(error.message).toMatch(/\(.+\)$/);
    return REFUSED;
  }
}

/** The content of each file that can be read. Both ways of reading must agree, and give the declared size. */
async function readableFiles(fs, dir = '') {
  const found = {};
  for (const { name, type } of await fs.readDir(dir || '/')) {
    const path = `${dir}/${name}`;
    expect(name).not.toMatch(/^\.{0,2}$|[/\0]/);
    if (type === 'directory') Object.assign(found, await readableFiles(fs, path));
    if (type === 'symlink') await unlessRefused(() => fs.readlink(path));
    if (type !== 'file') continue;
    const whole = await unlessRefused(() => fs.readFileSync(path));
    const inParts = await unlessRefused(() => readInParts(fs, path, 500));
    expect(inParts.toString('latin1')).toBe(whole.toString('latin1'));
    if (whole === REFUSED) continue;
    expect(whole.length).toBe(fs.statSync(path).size);
    found[path] = whole.toString('latin1');
  }
  return found;
}

const byte = fc.oneof(fc.constantFrom(0, 0xff, 0x80, 0x2f), fc.nat(255));
const changesTo = (bytes) =>
  fc.array(fc.tuple(fc.noBias(fc.nat(bytes.length - 1)), byte), { minLength: 1, maxLength: 3 });

function changed(bytes, changes) {
  const copy = Buffer.from(bytes);
  for (const [at, value] of changes) copy[at] = value;
  return copy;
}

/** Checks `check` on every mutant that opens. Some must open and some must not, or nothing was tested. */
async function forMutants(format, mutants, check) {
  const outcomes = new Set();
  const property = fc.asyncProperty(mutants, async (mutant) => {
    const fs = await unlessRefused(() => format.Archive.open(mutant));
    outcomes.add(fs === REFUSED);
    if (fs !== REFUSED) await check(fs);
  });
  await fc.assert(property, { seed: 4, numRuns: 1500 });
  expect(outcomes.size).toBe(2);
}

describe('with bytes changed', () => {
  test.each([ZIP, TGZ])('a $name gives the right content or an error', async (format) => {
    const bytes = await archiveOf(format, tree);
    const mutants = changesTo(bytes).map((changes) => changed(bytes, changes));
    await forMutants(format, mutants, async (fs) => {
      for (const [path, content] of Object.entries(await readableFiles(fs))) {
        // A link whose mode was hit becomes a file that holds its target.
        expect(content).toBe(original[path].replace(/^-> /, ''));
      }
    });
  });

  test('a tar, whose content has no checksum, differs in no other bytes', async () => {
    const bytes = await archiveOf(TAR, tree);
    const mutants = changesTo(bytes).map((changes) => changed(bytes, changes));
    await forMutants(TAR, mutants, async (fs) => {
      const found = await readableFiles(fs);
      for (const path of ['/d/a', '/d/b', '/empty']) {
        expect(found[path].length).toBe(original[path].length);
        expect([...found[path]].filter((char, at) => char !== original[path][at]).length).toBeLessThanOrEqual(3);
      }
    });
  });

  test('a tar whose changed headers have right checksums still keeps to its root and its sizes', async () => {
    const bytes = await archiveOf(TAR, tree);
    const headers = [];
    for (let at = 0; at < bytes.length; at += 512)
      if (bytes.includes('ustar', at) && bytes.indexOf('ustar', at) === at + 257) headers.push(at);
    const value = fc.oneof(byte, fc.constantFrom(...Buffer.from('01257xgLKSDMV.')));
    const offset = fc.oneof(fc.noBias(fc.nat(511)), fc.integer({ min: 124, max: 135 }), fc.constant(156));
    const change = fc.tuple(fc.constantFrom(...headers), offset, value).map(([header, at, to]) => [header + at, to]);
    const mutants = fc.array(change, { minLength: 1, maxLength: 4 }).map((changes) => {
      const mutant = changed(bytes, changes);
      for (const at of headers) {
        const header = mutant.subarray(at, at + 512).fill(' ', 148, 156);
        header.write(header.reduce((sum, each) => sum + each, 0).toString(8), 148);
      }
      return mutant;
    });
    await forMutants(TAR, mutants, readableFiles);
  });
});

test.each(FORMATS)(
  'a $name cut at any length is an error, unless it is a plain tar cut between members or after its end mark',
  async (format) => {
    const bytes = await archiveOf(format, tree);
    for (let length = 0; length < bytes.length; length++) {
      const fs = await unlessRefused(() => format.Archive.openSync(bytes.subarray(0, length)));
      if (fs === REFUSED) continue;
      const hasEndMark = length >= bytes.length - 512;
      expect([format.name, hasEndMark || length % 512 === 0]).toEqual(['tar', true]);
      expect(original).toMatchObject(await contents(fs));
    }
  },
);
