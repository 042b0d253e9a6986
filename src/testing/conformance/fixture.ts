// The tree that the checks of reading expect.
import type { Fs } from '../../core/api/fs';
import type { Capabilities } from '../../core/capabilities';
import { dirName, under } from '../../core/paths';
import type { FixtureTree } from './trial';

/** By this file a filesystem is known to show the fixture. */
export const MARKER = '/checkfs-fixture.txt';
/** An even second, which is all that a zip can promise to keep. */
export const FIXTURE_TIME: number = Date.UTC(2020, 1, 3, 4, 5, 6);
export const ODD_NAMES: readonly string[] = ['%41 +&#', '.hidden', '__proto__', 'constructor', 'ü日本😀'];

const TEXTS: FixtureTree = {
  [MARKER]: 'fixture',
  '/digits': '0123456789',
  '/dir/a': 'a',
  '/dir/sub/deep': 'deep',
  '/dir/sub-file': 'b',
  '/dir/sub.txt': 'c',
  '/empty-dir': null,
  '/empty-file': '',
  '/text': '\ufeffhé\r\n',
  ...Object.fromEntries(ODD_NAMES.map((name) => [`/names/${name}`, name])),
};

const LINKS = { '/links/dangling': 'nowhere', '/links/dir': '../dir/sub', '/links/file': '../digits' };

/** Bytes of every value, with no period that a wrong offset could hide in. */
export function noise(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let index = 0; index < length; index++) bytes[index] = Math.imul(index, index * 31 + 0x9e3779b1) >>> 24;
  return bytes;
}

/** More than one of the chunks that streams and copies move. */
export const LARGE_SIZE = 300_001;

/** A stream of `chunks`, which fails on reaching an error. */
export async function* parts(...chunks: (string | Uint8Array | Error)[]): AsyncGenerator<string | Uint8Array> {
  for (const chunk of chunks) {
    if (chunk instanceof Error) throw chunk;
    yield chunk;
  }
}

export async function writeTree(fs: Fs, folder: string, tree: FixtureTree): Promise<void> {
  const made = new Set(['/']);
  for (const [path, text] of Object.entries(tree)) {
    const dir = text === null ? path : dirName(path);
    if (!made.has(dir)) await fs.mkdirAll(under(folder, dir));
    made.add(dir);
    if (text !== null) await fs.writeFile(under(folder, path), text);
  }
}

/** Writes the fixture into `folder`, leaving out what a filesystem with the capabilities `can` could not show. */
export async function writeFixture(fs: Fs, folder: string, can: Partial<Capabilities>): Promise<void> {
  const at = (path: string): string => under(folder, path);
  await writeTree(fs, folder, TEXTS);
  await fs.writeFile(at('/large'), noise(LARGE_SIZE));
  if (can.symlinks) {
    await fs.mkdir(at('/links'));
    for (const [path, target] of Object.entries(LINKS)) await fs.symlink(target, at(path));
  }
  if (can.hardLinks) await fs.link(at('/text'), at('/text-again'));
  if (can.permissions) {
    await fs.chmod(at('/digits'), 0o754);
    await fs.chmod(at('/empty-dir'), 0o715);
  }
  if (can.times) await fs.chtimes(at('/digits'), FIXTURE_TIME, FIXTURE_TIME);
}
