import { EventEmitter } from 'node:events';
import { defineFs, MemMapFs } from 'stratafs';
import { expect, test, vi } from 'vitest';
import { mapMethods, pick, tableMethods } from '../../testing/conformance/stores';

const required = pick(mapMethods(), 'stat', 'readDir', 'readFile');

function warningsOf(primitives) {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  defineFs(primitives);
  const warnings = warn.mock.calls.map(([message]) => message);
  warn.mockRestore();
  return warnings;
}

test.each([
  ['writefile', 'writeFile'],
  ['writeFileSync', 'writeFile'],
  ['readRagne', 'readRange'],
  ['openWrite', 'openWriter'],
  ['createWriteStream', 'openWriter'],
  ['unlink', 'remove'],
  ['utimes', 'chtimes'],
  ['wach', 'watch'],
])('the method %s gets a warning that names %s', (given, meant) => {
  expect(warningsOf({ ...required, [given]() {} })).toEqual([
    `stratafs: defineFs ignores "${given}". Did you mean "${meant}"?`,
  ]);
});

test.each([
  [{ synch: true }, 'Did you mean "sync"?'],
  [{ sync: 'yes' }, 'neither true nor false'],
  [{ truncate() {} }, 'never calls "truncate". Its methods are stat, readDir,'],
  [{ rename: true }, '"rename", which is not a function'],
  [{ capabilities: { caseInsensitive: true } }, 'ignores the option "caseInsensitive"'],
  [{ capabilities: { watch: true } }, 'ignores capabilities.watch'],
  [{ openWriter() {}, capabilities: { atomicWrite: false } }, 'ignores capabilities.atomicWrite'],
])('so does %j', (more, message) => {
  expect(warningsOf({ ...required, ...more })).toEqual([expect.stringContaining(message)]);
});

test('state and helpers get none, but a slip in a class does', () => {
  class Store extends EventEmitter {
    files = new MemMapFs();
    names = [];
    get connection() {
      throw new Error('not connected yet');
    }
    query() {}
  }
  class Slipped extends Store {
    mkDir() {}
  }
  expect(warningsOf({ ...tableMethods(), files: new Map() })).toEqual([]);
  expect(warningsOf(Object.assign(new Store(), required))).toEqual([]);
  expect(warningsOf(Object.assign(new Slipped(), required))).toEqual([expect.stringContaining('mean "mkdir"')]);
});
