// A large file of the base is changed through a patch, and never held or scanned whole.
import fc from 'fast-check';
import { CopyOnWriteFs, MemMapFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../../support/outcomes';
import { SIDES } from './sides';

const SIZE = 17 * 2 ** 20;

function withLargeFile(fs, size = SIZE) {
  using file = fs.openSync('/big', 'w');
  for (const at of [0, 65_530, size - 9]) file.writeAtSync('landmarks', at);
  return fs;
}

const isSame = (a, b, path) => Buffer.compare(a.readFileSync(path), b.readFileSync(path)) === 0;

describe.each(SIDES)('with a layer %s', (_, side) => {
  const near = fc
    .tuple(fc.constantFrom(0, 65_536, 131_072, SIZE), fc.integer({ min: -9, max: 9 }))
    .map(([at, by]) => Math.max(0, at + by));
  const step = fc.tuple(
    fc.constantFrom('write', 'write', 'append', 'truncate', 'rename', 'reopen', 'commit', 'link'),
    near,
  );

  test('a patched file reads and commits as a plain one would', () =>
    fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 8 }), async (steps) => {
        const base = withLargeFile(new MemMapFs());
        const [model, layer] = [base.fork(), side()];
        let [fs, path] = [new CopyOnWriteFs(base, layer), '/big'];
        for (const [index, [action, at]] of steps.entries()) {
          for (const each of [fs, model]) {
            if (action === 'append') await each.appendFile(path, 'tail');
            else if (action === 'truncate') await each.truncate(path, at);
            else if (action === 'rename') await each.rename(path, `/${index}`);
            else if (action === 'link') await each.link(path, '/twin').then(() => each.remove('/twin'));
            else if (action === 'write') {
              await using file = await each.open(path, 'r+');
              await file.writeAt(`write number ${index}`, at);
            }
          }
          if (action === 'rename') path = `/${index}`;
          else if (action === 'reopen') fs = new CopyOnWriteFs(base, layer);
          else if (action === 'commit') await fs.commit();
        }
        expect(isSame(fs, model, path)).toBe(true);
        await fs.commit();
        expect([isSame(base, model, path), await base.readDir('/'), await layer.readDir('/')]).toEqual([
          true,
          await model.readDir('/'),
          [],
        ]);
      }),
      { numRuns: Number(process.env.PATCH_RUNS ?? 8), seed: 3, includeErrorInReport: true },
    ));
});

test('one byte of a file of 1 TiB is changed in a small layer, and its holes are not read', async () => {
  const source = withLargeFile(new MemMapFs(), 2 ** 40);
  const base = new FaultFs(source);
  const fs = new CopyOnWriteFs(base, new MemMapFs({ maxBytes: 200_000 }));
  await using reader = await fs.open('/big');
  await (await fs.open('/big', 'r+')).close();
  expect(await fs.changes()).toEqual([]);
  {
    await using file = await fs.open('/big', 'r+');
    await file.writeAt('L', 0);
  }
  const bytes = new Uint8Array(4);
  await reader.readAt(bytes, 0);
  expect([Buffer.from(bytes).toString(), await fs.changes()]).toEqual(['Land', [{ path: '/big', kind: 'modified' }]]);
  const target = new MemMapFs({ maxBytes: 2 ** 21 });
  await fs.commit({ target });
  await using copy = await target.open('/big');
  await copy.readAt(bytes, 2 ** 40 - 4);
  expect([Buffer.from(bytes).toString(), base.calls.filter(({ op }) => op === 'read').length < 50]).toEqual([
    'arks',
    true,
  ]);
});

test('a save to a patched file is a conflict, and its removal an error for readers', async () => {
  const base = withLargeFile(new MemMapFs());
  const fs = new CopyOnWriteFs(base);
  await fs.appendFile('/big', '!');
  await base.appendFile('/big', 'theirs');
  expect(await codeOf(fs.commit())).toBe('ESTALE');
  await base.remove('/big');
  expect([await codeOf(fs.readFile('/big')), await codeOf(fs.commit())]).toEqual(['ESTALE', 'ESTALE']);
});
