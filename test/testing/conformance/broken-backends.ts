// Backends with one realistic bug each, under the name of the check that must find it.
import { posix } from 'node:path';
import { isBelow, tableMethods } from './stores';

const KiB = 1024;
const MiB = 1024 * KiB;

/** `change` gets the intact methods and returns those that differ. */
const bug = (change) => () => {
  const methods = tableMethods();
  return Object.assign(methods, change({ ...methods }, methods._rows));
};

// Wrong ways to find the rows below a folder.

const quoted = (text) => text.replace(/[^\w%/]/gu, (char) => `\\u{${char.codePointAt(0).toString(16)}}`);
const like =
  (wildcard, meaning, flags = '') =>
  (dir, path) =>
    new RegExp(`^${quoted(posix.join(dir, '/')).replaceAll(wildcard, meaning)}`, `su${flags}`).test(path);
const PATTERNS = {
  'LIKE, where % is a wildcard': like('%', '.*'),
  'LIKE, where _ is a wildcard': like('_', '.'),
  'LIKE, which ignores case': like('/', '/', 'i'),
};
const withoutSlash = (dir, path) => path !== dir && path.startsWith(dir);
const upToFfff = (dir, path) =>
  isBelow(dir, path) && Buffer.compare(Buffer.from(path), Buffer.from(posix.join(dir, '\uffff'))) < 0;

/** A backend whose `method` finds the rows below a folder with `matches`, and takes no more than `limit`. */
const matching = (method, matches, limit = Number.POSITIVE_INFINITY) =>
  bug((intact, rows) => {
    const _below = (dir) => [...rows.keys()].filter((path) => matches(dir, path)).slice(0, limit);
    const remove = (path) => {
      for (const each of [path, ..._below(path)]) intact.remove(each);
    };
    return { [method]: method === 'remove' ? remove : intact[method].bind({ ...intact, _below }) };
  });

const renaming = (newPath) =>
  bug((intact) => ({
    rename: intact.rename.bind({
      ...intact,
      _move(paths, renamed) {
        intact._move(paths, (path) => newPath(path, paths[0], renamed(paths[0])));
      },
    }),
  }));

const listing = (change) =>
  bug((intact) => ({ readDir: (dir) => change(intact.readDir(dir).map(({ name }) => name)) }));
const deepListing = (change) => bug((intact) => ({ readDirDeep: (dir) => change(intact.readDirDeep(dir)) }));

/** A backend that changes each path on its way in. */
const keyedBy = (key) =>
  bug((intact) => {
    const names = Object.keys(intact).filter((name) => !name.startsWith('_'));
    const keyed =
      (name) =>
      (...args) =>
        intact[name](...args.map((arg) => (typeof arg === 'string' ? key(arg) : arg)));
    return Object.fromEntries(names.map((name) => [name, keyed(name)]));
  });

/** A backend that stores `change(content, oldContent)`. */
const storing = (change) =>
  bug((intact, rows) => ({
    _store: (path, content, mode) => intact._store(path, change(Buffer.from(content), rows.get(path)?.content), mode),
  }));
const storingText = (change) => storing((content) => Buffer.from(change(content.toString('latin1')), 'latin1'));

/** A backend whose rows get `change(row, oldRow)` after each write. */
const recording = (change) =>
  bug((intact, rows) => ({
    _store(path, content, mode) {
      const old = rows.get(path);
      intact._store(path, content, mode);
      Object.assign(rows.get(path), change(rows.get(path), old));
    },
  }));

const chunksOf = (content, size) =>
  Array.from({ length: Math.ceil(content.length / size) }, (_, n) => content.subarray(n * size, (n + 1) * size));

const ranges = (read) =>
  bug((intact) => ({ readRange: (path, position, length) => read(intact.readFile(path), position, length) }));

const writers = (change) =>
  bug((intact) => ({
    openWriter(path, mode) {
      const writer = intact.openWriter(path, mode);
      return { ...writer, ...change(writer, path, intact) };
    },
  }));

function attempt(parse, text) {
  try {
    return parse(text);
  } catch {
    return text;
  }
}

const each = (table, describe, make) =>
  Object.fromEntries(Object.entries(table).map(([name, value]) => [describe(name), make(value)]));

export const BROKEN_BACKENDS = {
  'folders: a large folder is listed and removed in full': {
    'listings stop at 100': listing((names) => names.slice(0, 100)),
    'listings stop at 1,000': listing((names) => names.slice(0, 1000)),
    'each page of a listing repeats the last name': listing((names) =>
      names.flatMap((name, n) => (n % 500 === 499 ? [name, name] : name)),
    ),
    'deep listings stop at 1,000': matching('readDirDeep', isBelow, 1000),
    'a rename moves only 1,000 entries': matching('rename', isBelow, 1000),
  },
  'folders: a name is never a pattern': {
    ...each(
      PATTERNS,
      (how) => `rename matches by ${how}`,
      (matches) => matching('rename', matches),
    ),
    ...each(
      PATTERNS,
      (how) => `remove matches by ${how}`,
      (matches) => matching('remove', matches),
    ),
    ...each(
      PATTERNS,
      (how) => `readDir matches by ${how}`,
      (matches) => matching('readDir', matches),
    ),
    ...each(
      PATTERNS,
      (how) => `readDirDeep matches by ${how}`,
      (matches) => matching('readDirDeep', matches),
    ),
  },
  'folders: a name is never a prefix': {
    'rename matches a prefix without the slash': matching('rename', withoutSlash),
    'remove matches a prefix without the slash': matching('remove', withoutSlash),
    'readDir matches a prefix without the slash': matching('readDir', withoutSlash),
    'readDirDeep matches a prefix without the slash': matching('readDirDeep', withoutSlash),
  },
  'folders: mkdir': {
    'an empty folder is not listed': bug((intact, rows) => ({
      readDir: (dir) =>
        intact.readDir(dir).filter(({ name }) => {
          const path = posix.join(dir, name);
          return rows.get(path).type === 'file' || intact._below(path).length > 0;
        }),
    })),
  },
  'reading: a deep listing agrees with the plain ones': {
    'a deep listing leaves out empty folders': deepListing((rows) => rows.filter(({ type }) => type === 'file')),
    'a deep listing has no sizes': deepListing((rows) => rows.map(({ size: _, ...row }) => row)),
    'a deep listing goes down one level only': deepListing((rows) => rows.filter(({ path }) => !path.includes('/'))),
  },
  'reading: odd names are ordinary': {
    'names that start with a dot are not listed': listing((names) => names.filter((name) => !name.startsWith('.'))),
    'names are stored in Latin-1': keyedBy((path) => path.replace(/[^\0-\xff]/gu, '?')),
    'names are URL-decoded': keyedBy((path) => attempt(decodeURIComponent, path)),
  },
  'rename: moves a folder with all below it': {
    'a renamed folder leaves its content behind': matching('rename', () => false),
    'a rename moves one level only': matching('rename', (dir, path) => posix.dirname(path) === dir),
  },
  'rename: changes only the start of a path': {
    "rename uses SQL's REPLACE on the whole path": renaming((path, from, to) => path.split(from).join(to)),
    'rename uses the new name as a replacement pattern': renaming((path, from, to) => path.replace(from, to)),
    "rename gives a JavaScript length to SQL's substr": renaming(
      (path, from, to) => to + [...path].slice(from.length).join(''),
    ),
    'a range of keys ends at U+FFFF, before the emoji': matching('rename', upToFfff),
  },
  'writing: names that differ in case': { 'case is folded': keyedBy((path) => path.toLowerCase()) },
  'names: Unicode is not normalized': {
    'names are composed': keyedBy((path) => path.normalize('NFC')),
    'names are decomposed': keyedBy((path) => path.normalize('NFD')),
  },
  'names: those that look alike stay apart': {
    'trailing spaces are ignored, as by PAD SPACE': keyedBy((path) => path.trimEnd()),
    'a column of numeric affinity holds the names': keyedBy((path) => path.replace(/(?<=\/)[\d.]+$/, Number)),
    'quotes are not escaped': keyedBy((path) => path.replaceAll("'", '')),
    'the marker that keeps a folder is hidden': listing((names) => names.filter((name) => name !== '.keep')),
    'a colon separates keys': keyedBy((path) => path.replaceAll(':', '/')),
  },
  'names: backslashes and line feeds are kept or refused': {
    'a backslash separates names': keyedBy((path) => path.replaceAll('\\', '/')),
    'listings are split into lines': listing((names) => names.join('\n').split('\n').filter(Boolean)),
  },
  'names: a long path is kept whole': { 'paths are cut at 256 characters': keyedBy((path) => path.slice(0, 256)) },
  'writing: writeFile creates and replaces': {
    'bytes pass through a UTF-8 string': storing((content) => Buffer.from(content.toString())),
    'content ends at a NUL': storingText((text) => text.split('\0')[0]),
    'content is cut at 65,535 bytes': storing((content) => content.subarray(0, 65_535)),
    'chunks are sorted as text': storing((content) =>
      Buffer.concat(
        [...chunksOf(content, 16 * KiB).entries()]
          .sort(([a], [b]) => `${a}`.localeCompare(`${b}`))
          .map(([, chunk]) => chunk),
      ),
    ),
    'the size is that of the first write': recording((row, old) => ({ size: (old ?? row).size })),
    'the size counts characters': recording(({ content }) => ({ size: Buffer.from(content).toString().length })),
    'an empty write is skipped': storing((content, old) => (content.length > 0 ? content : (old ?? content))),
  },
  'reading: whole files': {
    'empty files are lost': bug((intact, rows) => ({
      stat: (path) => (rows.get(path)?.size === 0 ? undefined : intact.stat(path)),
    })),
    'empty files count as folders': recording(({ size }) => (size === 0 ? { type: 'directory' } : {})),
    'line ends are converted': storingText((text) => text.replaceAll('\r\n', '\n')),
    'a byte-order mark is dropped': storingText((text) => text.replace(/^\xef\xbb\xbf/, '')),
  },
  'writing: content is never interpreted': {
    'JSON is parsed and written again': storingText((text) =>
      attempt((json) => JSON.stringify(JSON.parse(json)), text),
    ),
    'trailing zeros are taken for padding': storingText((text) => text.replace(/\0+$/, '')),
  },
  'writing: nothing of the old content stays': {
    'chunks past the new end are not deleted': storing((content, old = content) =>
      Buffer.concat([content, old.subarray(Math.max(1, Math.ceil(content.length / (64 * KiB))) * 64 * KiB)]),
    ),
    'a write of the same size is skipped': storing((content, old) => (content.length === old?.length ? old : content)),
    "a removed file's chunks come back with its name": bug((intact) => {
      const orphans = new Map();
      return {
        remove(path) {
          if (intact.stat(path).content) orphans.set(path, intact.readFile(path).subarray(64 * KiB));
          intact.remove(path);
        },
        _store: (path, content, mode) =>
          intact._store(path, Buffer.concat([content, orphans.get(path) ?? Buffer.of()]), mode),
      };
    }),
  },
  'large files: keep every byte': {
    'content is cut at 1 MiB': storing((content) => content.subarray(0, MiB)),
    'content is cut at 4 MiB': storing((content) => content.subarray(0, 4 * MiB)),
    'a last chunk that is full is lost': storing((content) =>
      content.length % (64 * KiB) ? content : content.subarray(0, -64 * KiB),
    ),
    'a range is read from the first chunk of 1 MiB': ranges((content, at, length) =>
      content.subarray(at % MiB, (at % MiB) + length),
    ),
    'each part of a stream replaces the one before': writers((writer) => ({ write: (part) => writer.write(part, 0) })),
  },
  'open files: read advances and readAt does not': {
    'ranges count from 1': ranges((content, at, length) => content.subarray(Math.max(0, at - 1)).subarray(0, length)),
    'a range includes its end': ranges((content, at, length) => content.subarray(at, at + length + 1)),
    'a range is one byte short': ranges((content, at, length) => content.subarray(at, at + length - 1)),
    'the length of a range is taken for its end': ranges((content, at, length) => content.subarray(at, length)),
    'the start of a range is ignored': ranges((content, _at, length) => content.subarray(0, length)),
  },
  'open files: a large file in parts': {
    'the offset in the first chunk applies to all': ranges((content, at, length) => {
      const chunks = chunksOf(content, 64 * KiB).slice(Math.floor(at / (64 * KiB)));
      return Buffer.concat(chunks.map((chunk) => chunk.subarray(at % (64 * KiB)))).subarray(0, length);
    }),
  },
  'large files: a write that fails leaves nothing': {
    'abort commits': writers((writer) => ({ abort: writer.commit })),
    'abort removes the old file': writers((_writer, path, intact) => ({ abort: () => intact.remove(path) })),
    'parts that were aborted join the next write': bug((intact) => {
      const staged = new Map();
      return {
        openWriter(path, mode) {
          const parts = staged.get(path) ?? staged.set(path, []).get(path);
          const commit = () => intact._store(path, Buffer.concat(parts.splice(0)), mode);
          return { write: (part) => parts.push(part), commit, abort() {} };
        },
      };
    }),
  },
  'large files: two writes to one name do not mix': {
    'parts are written into the file itself': writers((writer) => ({
      write(part, position) {
        writer.write(part, position);
        writer.commit();
      },
    })),
    'writers of one path share their staging area': bug((intact) => {
      const open = new Map();
      return { openWriter: (path, mode) => open.get(path) ?? open.set(path, intact.openWriter(path, mode)).get(path) };
    }),
  },
  'large files: can be changed before they are closed': {
    'a part that is given again is ignored': writers((writer) => ({
      write: (part, position) => writer.read(position) ?? writer.write(part, position),
    })),
  },
  'metadata: a write shows in stat': {
    'the version never changes': recording(() => ({ version: 1 })),
    'the mtime is in seconds': recording(({ mtimeMs }) => ({ mtimeMs: Math.floor(mtimeMs / 1000) })),
  },
  'metadata: modes are kept': {
    'a write resets the mode': recording((_row, old) => (old ? { mode: 0o644 } : {})),
    'a writer forgets the mode': bug((intact) => ({ openWriter: (path) => intact.openWriter(path) })),
  },
  'metadata: times are kept': {
    'a write keeps the old mtime': recording((row, old) => ({ mtimeMs: (old ?? row).mtimeMs })),
  },
  'watch: reports changes in a folder': {
    'a change is reported as an addition': bug((intact) => ({
      _report: (kind, path) => intact._report(kind === 'modified' ? 'added' : kind, path),
    })),
  },
};
