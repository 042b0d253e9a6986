// Stats, listings and names.
import { inspect } from 'node:util';
import { NODE } from '../../../../src/node/versions';
import { attempt, inEach, warningsOf } from '../both-sides';
import { FORMS, invoke, summarize } from '../side';

const latin1 = (text) => Buffer.from(text, 'latin1');

function shapeOf(fs, value) {
  const keys = Object.keys(value).map((key) => `${key}: ${typeof value[key]}`);
  const inherited = [];
  for (const key in value) inherited.push(key);
  return {
    keys,
    inherited: inherited.sort(),
    printed: inspect(value).split(' ')[0],
    isStats: value instanceof fs.Stats,
    hasItsConstructor: value.constructor === fs.Stats.prototype.constructor,
  };
}

export default {
  'Stats and BigIntStats have the same shape': (fs) =>
    inEach([false, true], (bigint) => {
      fs.utimesSync('f', 1.5, 2.25);
      const stats = fs.statSync('f', { bigint });
      const fresh = shapeOf(fs, stats);
      return [fresh, stats.mtime, stats.mtimeNs, stats.isFile(), Object.keys(stats), { ...stats }.mtime];
    }),

  'StatFs has the same shape': (fs) => inEach([false, true], (bigint) => shapeOf(fs, fs.statfsSync('.', { bigint }))),

  'throwIfNoEntry holds in some forms only': (fs) =>
    inEach(FORMS, (form) =>
      inEach(['stat', 'lstat'], (method) =>
        inEach(['no', 'f/below', ''], (path) =>
          attempt(() => invoke(fs, form, method, [path, { throwIfNoEntry: false }])),
        ),
      ),
    ),

  'a recursive listing has its order, and follows links or not': (fs) => {
    fs.mkdirSync('a/b/c', { recursive: true });
    fs.symlinkSync('d', 'link');
    fs.symlinkSync('no', 'dangling');
    return inEach(FORMS, (form) =>
      inEach([false, true], (withFileTypes) =>
        attempt(() => invoke(fs, form, 'readdir', ['./', { recursive: true, withFileTypes }])),
      ),
    );
  },

  'parentPath is a Buffer where the path was one': (fs) =>
    inEach([false, true], (isBuffer) =>
      inEach(['utf8', 'buffer'], (encoding) => {
        const path = isBuffer ? Buffer.from('d/e') : 'd/e';
        // Older versions cannot list a tree with Buffers.
        const options = { encoding, withFileTypes: true, recursive: NODE.readdirRecursesNatively };
        const dir = fs.opendirSync(path, { encoding });
        const entries = [...fs.readdirSync(isBuffer ? Buffer.from('d') : 'd', options), dir.readSync()];
        dir.closeSync();
        return summarize([dir.path, entries.map((entry) => [entry.parentPath, entry.path, entry.name])]);
      }),
    ),

  'names that are not UTF-8 are taken and given as Buffers': (fs) =>
    inEach(FORMS, async (form) => {
      const call = (method, ...args) => attempt(() => invoke(fs, form, method, args));
      const [folder, file, other, link] = ['dé', 'dé/café', 'dé/cafè', 'dé/ÿ'].map(latin1);
      return [
        await call('mkdir', folder),
        await call('writeFile', file, 'one'),
        await call('copyFile', file, other),
        await call('appendFile', other, ' more'),
        await call('readFile', file, 'utf8'),
        await call('symlink', latin1('café'), link),
        await inEach(['buffer', 'utf8', 'latin1'], (encoding) => call('readdir', folder, encoding)),
        await call('readlink', link, 'buffer'),
        await call('readlink', link),
        await call(form === 'promise' ? 'realpath' : 'realpath.native', link, 'latin1'),
        await call('rename', other, latin1('dé/no/é')),
        await call('stat', 'd\udce9'),
        await call('rm', folder, { recursive: true }),
        await call('readdir', '.'),
      ];
    }),

  'a lone surrogate in a string is U+FFFD': (fs) => {
    fs.writeFileSync('a\udce9', 'text');
    return [fs.readFileSync('a\ud800', 'utf8'), summarize(fs.readdirSync('.', 'buffer'))];
  },

  'realpath takes dots by the text or by the links': (fs) => {
    fs.symlinkSync('d/e', 'link');
    fs.symlinkSync('link/../g', 'through');
    return inEach(['sync', 'callback'], (form) =>
      inEach(['link/..', 'link/../g', 'through', 'no/../f', 'f/', ''], (path) =>
        attempt(() => invoke(fs, form, 'realpath', [path])),
      ),
    );
  },

  'deprecated uses warn, once': (fs) =>
    warningsOf(async () => {
      for (let round = 0; round < 2; round++) {
        const fd = fs.openSync('f', 'r+');
        await attempt(() => fs.truncateSync(fd, 1));
        fs.closeSync(fd);
        await attempt(() => fs.rmdirSync('d', { recursive: true }));
        fs.existsSync({});
        fs.mkdtempSync('tempX');
      }
    }),

  'openAsBlob throws at once': (fs) => attempt(() => fs.openAsBlob('no')),

  "readFile's buffer option": (fs) =>
    inEach(FORMS, (form) =>
      inEach([2, 20], async (size) => {
        const buffer = Buffer.alloc(size, '.');
        return [await attempt(() => invoke(fs, form, 'readFile', ['f', { buffer }])), String(buffer)];
      }),
    ),
};
