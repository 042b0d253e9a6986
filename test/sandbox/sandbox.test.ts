import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { BasePathFs, MemMapFs, OsFs, readTreeSync, walkSync, writeTreeSync } from 'stratafs';
import { openSandbox, openSandboxSync } from 'stratafs/sandbox';
import { describe, expect, test } from 'vitest';
import { remoteOver } from '../layers/support';
import { codeOf, errorOf, namesIn } from '../support/outcomes';
import { tempFolder } from '../support/temp';

function project(tree) {
  const dir = tempFolder();
  const disk = new BasePathFs(new OsFs(), dir);
  writeTreeSync(disk, '/', tree);
  return { dir, disk };
}

const codesOf = async (...calls) => {
  const codes = [];
  for (const call of calls) codes.push(await codeOf(call()));
  return codes;
};

describe.each([
  ['in memory', () => ({})],
  ['in a state folder', () => ({ state: `${tempFolder()}/state` })],
])('a sandbox with its changes %s', (_, where) => {
  test('keeps hidden entries from being seen, made, replaced or lost', async () => {
    const tree = {
      '.env': 'secret',
      'd/key.pem': 'secret',
      'd/f': 'f',
      'conf/prod/db': 'secret',
      'conf/f': 'f',
      a: 'a',
      l: { symlink: '.env' },
    };
    const { dir, disk } = project(tree);
    await using box = await openSandbox(dir, { ...where(), hide: ['.env', '**/*.pem', './conf/prod/'] });
    expect(Array.from(walkSync(box, '/'), ({ path }) => path)).toEqual([
      '/',
      '/a',
      '/conf',
      '/conf/f',
      '/d',
      '/d/f',
      '/l',
    ]);
    await box.writeFile('/mine/prod/db', 'mine', { parents: true });
    const codes = await codesOf(
      () => box.readFile('/l'),
      () => box.writeFile('/l', ''),
      () => box.writeFile('/d/new.pem', ''),
      () => box.writeFile('/conf/prod', ''),
      () => box.rename('/a', '/.env'),
      () => box.link('/a', '/.env'),
      () => box.remove('/.env'),
    );
    expect(codes).toEqual(Array(7).fill('ENOENT'));
    expect(await codeOf(box.rename('/conf', '/open'))).toBe('EACCES');
    await box.rename('/d', '/e');
    await box.removeAll('/');
    expect([await namesIn(box, '/'), await codeOf(box.remove('/e')), await box.diff()]).toEqual([
      ['conf', 'e'],
      'ENOTEMPTY',
      expect.not.stringContaining('secret'),
    ]);
    await box.commit();
    expect(readTreeSync(disk)).toEqual({ '.env': 'secret', 'conf/prod/db': 'secret', 'e/key.pem': 'secret' });
  });

  test('refuses a change to a read-only entry at once', async () => {
    const { dir } = project({ '.git/HEAD': 'ref', 'd/x.lock': '', 'free/f': '', a: 'a', l: { symlink: '.git' } });
    await using box = await openSandbox(dir, { ...where(), readOnly: ['.git', '*.lock', 'locked/f'] });
    const codes = await codesOf(
      () => box.writeFile('/l/HEAD', ''),
      () => box.open('/.git/HEAD', 'r+'),
      () => box.truncate('/.git/HEAD', 1),
      () => box.chmod('/.git', 0o700),
      () => box.mkdir('/.git/hooks'),
      () => box.link('/.git/HEAD', '/head'),
      () => box.rename('/.git', '/git'),
      () => box.rename('/a', '/d/x.lock'),
      () => box.rename('/d', '/e'),
      () => box.rename('/free', '/locked'),
      () => box.removeAll('/d'),
    );
    expect([codes, await box.changes(), await box.readFile('/l/HEAD', 'utf8')]).toEqual([
      Array(11).fill('EROFS'),
      [],
      'ref',
    ]);
    await box.rename('/free', '/moved');
    await box.commit();
  });

  test('remembers what it read', async () => {
    const { dir, disk } = project({ a: 'a', b: 'b', c: 'c', d: 'd', e: 'e' });
    await using box = await openSandbox(dir, where());
    for (const path of ['/a', '/c', '/d', '/e']) await box.readFile(path, 'utf8');
    await (await box.open('/b')).close();
    for (const path of ['/a', '/b', '/c', '/d']) await disk.writeFile(path, 'saved');
    await disk.writeFile('/e', 'e', { atomic: true });
    await box.readFile('/d');
    for (const path of ['/a', '/b', '/d', '/e']) await box.writeFile(path, 'ours');
    await box.remove('/c');
    expect((await errorOf(box.commit())).conflicts.map(({ path }) => path)).toEqual(['/a', '/b', '/c']);
    await box.discard(['/a', '/b', '/c']);
    await box.commit();
    await disk.writeFile('/e', 'saved later');
    for (const path of ['/d', '/e']) await box.writeFile(path, 'again');
    expect((await box.conflicts()).map(({ path }) => path)).toEqual(['/e']);
  });

  test('holds to its quotas, and commits and discards when it is full', async () => {
    const { dir, disk } = project({ a: 'a' });
    await using box = await openSandbox(dir, { ...where(), maxBytes: 1000, maxEntries: 10 });
    expect(await codeOf(box.writeFile('/big', 'x'.repeat(1001)))).toBe('ENOSPC');
    await box.removeAll('/big');
    for (const end of [() => box.discard(), () => box.commit()]) {
      let count = 0;
      while ((await box.writeFile(`/${count}`, 'x'.repeat(100)).catch(({ code }) => code)) !== 'ENOSPC') count++;
      expect([count, await codeOf(box.mkdir('/more')), await codeOf(box.appendFile('/0', '!'))]).toEqual([
        10,
        'ENOSPC',
        'ENOSPC',
      ]);
      await end();
    }
    expect(await disk.readDir('/')).toHaveLength(11);
  });
});

test('a limit on bytes bounds the entries too', () => {
  const box = openSandboxSync(new MemMapFs(), { maxBytes: 2 ** 20 });
  expect(() => Array.from({ length: 2000 }, (_, index) => box.writeFileSync(`/${index}`, ''))).toThrow(
    /ENOSPC.*'\/1024'/,
  );
});

test('absolute links work if they point inside the folder, by either of its names', async () => {
  const top = tempFolder();
  const { dir, disk } = project({ 'real/f': 'text' });
  symlinkSync(dir, `${top}/alias`);
  for (const [name, target] of [
    ['l', `${dir}/real`],
    ['m', `${top}/alias/real`],
    ['out', top],
    ['up', `${dir}/..`],
  ])
    symlinkSync(target, `${dir}/${name}`);
  const box = await openSandbox(`${top}/alias`);
  await box.appendFile('/m/f', '!');
  expect([await box.readFile('/l/f', 'utf8'), await box.readlink('/l')]).toEqual(['text!', `${dir}/real`]);
  expect([await codeOf(box.readDir('/out')), await codeOf(box.readDir('/up'))]).toEqual(['ENOENT', 'EACCES']);
  await box.commit();
  expect(await disk.readFile('/real/f', 'utf8')).toBe('text!');
});

test('a state folder keeps changes and reads for the next sandbox, one at a time, and is hidden', async () => {
  const { dir, disk } = project({ a: 'a', 'd/f': 'f' });
  const options = { state: `${dir}/tmp/state` };
  const first = await openSandbox(dir, options);
  await first.readFile('/a');
  await first.rename('/d', '/e');
  expect([
    await codeOf(openSandbox(dir, options)),
    await namesIn(first, '/tmp'),
    await codeOf(first.rename('/tmp', '/x')),
  ]).toEqual(['EBUSY', [], 'EACCES']);
  await first.close();
  expect(await codeOf(first.writeFile('/late', ''))).toBe('EBADF');
  await disk.writeFile('/a', 'saved');
  using second = openSandboxSync(dir, options);
  second.writeFileSync('/a', 'ours');
  expect(second.conflictsSync()).toMatchObject([{ path: '/a' }]);
  second.commitSync('/e');
  expect(readdirSync(dir)).toEqual(['a', 'e', 'tmp']);
});

test("another folder's state is refused", async () => {
  const options = { state: tempFolder() };
  {
    await using box = await openSandbox(tempFolder(), options);
    await box.writeFile('/a', '');
  }
  expect(await codeOf(openSandbox(tempFolder(), options))).toBe('EINVAL');
});

test('it takes any filesystem, and matches patterns as that one compares names', async () => {
  const files = MemMapFs.from({ '/.env': 'secret', '/a': 'a' }, { caseInsensitive: true });
  expect(await codeOf(openSandboxSync(files, { hide: '.ENV' }).readFile('/.Env'))).toBe('ENOENT');
  const box = await openSandbox(remoteOver(files).fs, { hide: '.env' });
  await box.rename('/a', '/b');
  await box.writeFile('/a', 'new');
  await box.commit();
  expect(files.toJSON()).toEqual({ '/.env': 'secret', '/a': 'new', '/b': 'a' });
});

test('bad arguments are refused', async () => {
  const { dir } = project({ a: '' });
  mkdirSync(`${dir}/d`);
  expect(
    await codesOf(
      () => openSandbox(`${dir}/no`),
      () => openSandbox(`${dir}/a`),
      () => openSandbox(dir, { state: dir }),
    ),
  ).toEqual(['ENOENT', 'ENOTDIR', 'EINVAL']);
  for (const options of [
    { hidden: ['.env'] },
    { hide: [/x/] },
    { readOnly: true },
    { hide: '../x' },
    { maxBytes: '1' },
  ])
    await expect(openSandbox(dir, options)).rejects.toThrow(TypeError);
  await expect(openSandbox()).rejects.toThrow(TypeError);
});
