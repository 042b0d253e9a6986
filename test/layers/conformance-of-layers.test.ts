import { mkdtempSync } from 'node:fs';
import {
  BasePathFs,
  CacheOnReadFs,
  copy,
  defineLayer,
  FilterFs,
  MemMapFs,
  MountFs,
  OsFs,
  ReadOnlyFs,
  RegexpFs,
} from 'stratafs';
import { checkFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { cipher, gzip } from './custom/support';
import { remoteOver } from './support';

const disk = (root) => new BasePathFs(new OsFs(), mkdtempSync(`${root}/`));

const sources = {
  memory: () => new MemMapFs(),
  'memory, as an ordinary user': () => new MemMapFs({ uid: 1000, gid: 1000 }),
  'memory that ignores case': () => new MemMapFs({ caseInsensitive: true }),
  'the disk': disk,
  'an async store without links': () => remoteOver(new MemMapFs()).fs,
};

const CIPHER = cipher();

const layers = {
  CacheOnReadFs: (source) => new CacheOnReadFs(source),
  'CacheOnReadFs with a short ttl and little room': (source) =>
    new CacheOnReadFs(source, undefined, { ttlMs: 1, maxBytes: 16 }),
  MountFs: (source) => new MountFs({ '/': source }),
  FilterFs: (source) => new FilterFs(source, (path) => !path.endsWith('.secret')),
  RegexpFs: (source) => new RegexpFs(source, /(?<!\.secret)$/),
  'a layer that only looks': (source) => defineLayer(source, { before() {}, after() {} }),
  'a layer that encrypts': (source) => defineLayer(source, CIPHER),
  'an async layer that compresses': (source) => defineLayer(source, { ...gzip, async before() {} }),
};

const SLOW = { 'folders: a large folder is listed and removed in full': 'each layer runs it over memory' };

describe.each(Object.keys(layers))('%s passes checkFs', (layer) => {
  test.each(Object.keys(sources))('over %s', async (source) => {
    const root = tempFolder();
    const { passed } = await checkFs(() => layers[layer](sources[source](root)), {
      skip: source === 'memory' ? {} : SLOW,
    });
    expect(passed.length).toBeGreaterThan(30);
  });

  test('over a read-only source', async () => {
    const { passed } = await checkFs(async (fixture) => {
      if (!/encrypts|compresses/.test(layer)) return layers[layer](new ReadOnlyFs(fixture));
      const stored = new MemMapFs();
      await copy(fixture, '/', layers[layer](stored), '/');
      return layers[layer](new ReadOnlyFs(stored));
    });
    expect(passed.length).toBeGreaterThan(10);
  });
});

test('MountFs passes checkFs inside a mount', async () => {
  const make = () => new MountFs({ '/': new MemMapFs(), '/mnt/data': new MemMapFs() });
  expect((await checkFs(make, { dir: '/mnt/data' })).passed.length).toBeGreaterThan(30);
});

test.each(Object.keys(layers))('%s lets a jail below it make its missing folder', async (layer) => {
  const source = new MemMapFs();
  const fs = layers[layer](new BasePathFs(source, '/data'));
  await fs.writeFile('/reports/today', 'done', { parents: true });
  expect(await fs.readFile('/reports/today', 'utf8')).toBe('done');
  expect(source.existsSync('/data/reports/today')).toBe(true);
});

test('a read-only layer does not', async () => {
  const source = new MemMapFs();
  await expect(new ReadOnlyFs(new BasePathFs(source, '/data')).mkdirAll('/a')).rejects.toThrow();
  expect(source.existsSync('/data')).toBe(false);
});
