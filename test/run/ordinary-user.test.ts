// When the tests run as root, this runs those of `run` again as `nobody`. The change of user lasts for this process.
import { execFileSync, spawnSync } from 'node:child_process';
import { chownSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { describeBehaviour } from './behaviour';
import { describePrograms, TOOLS } from './programs';
import { sandbox, strategies } from './support';

const NOBODY = 65534;

describe.runIf(process.getuid?.() === 0)('as an ordinary user', () => {
  const available = process.getuid?.() === 0 ? strategies(NOBODY) : [];
  let home: string;

  beforeAll(() => {
    home = mkdtempSync(join(tmpdir(), 'stratafs-user-'));
    // Root may have the tools in a folder that is closed to others.
    for (const [name, path] of Object.entries(TOOLS)) {
      if (spawnSync('test', ['-r', path], { uid: NOBODY, gid: NOBODY, cwd: '/' }).status === 0) continue;
      TOOLS[name] = join(home, name);
      cpSync(path, TOOLS[name], { recursive: true });
    }
    for (const name of ['mixed', 'shared']) mkdirSync(join(home, name));
    execFileSync('chown', ['-R', `${NOBODY}:${NOBODY}`, home]);
    writeFileSync(join(home, 'mixed/secret'), 'of root', { mode: 0o600 });
    writeFileSync(join(home, 'mixed/public'), 'of root', { mode: 0o644 });
    chownSync(join(home, 'shared'), NOBODY, 0);
    process.env.PATH = '/usr/local/bin:/usr/bin:/bin';
    process.chdir('/');
    process.setgroups([NOBODY]);
    process.setgid(NOBODY);
    process.setuid(NOBODY);
  });
  afterAll(() => rmSync(home, { recursive: true }));

  for (const strategy of available) {
    describeBehaviour(strategy);
    describePrograms(strategy);

    test(`${strategy}: the program has no rights that the user lacks`, async () => {
      const box = await sandbox(join(home, 'mixed'));
      const script =
        ': > own; chmod 400 own; for try in ": > own" "cat secret"; do sh -c "$try" 2>/dev/null || echo no; done';
      expect((await box.run('sh', ['-c', script], { strategy })).stdout).toBe('no\nno\n');
      expect(await box.changes()).toEqual([{ path: '/own', kind: 'added' }]);
    });

    test(`${strategy}: a file that cannot be read is never replaced by its stand-in`, async () => {
      const box = await sandbox(join(home, 'mixed'));
      await box.run('sh', ['-c', 'chmod 644 secret; sed s/root/mine/ public > t; mv -f t public'], { strategy });
      expect(await box.changes()).toEqual([{ path: '/public', kind: 'modified' }]);
      expect(await box.readFile('/public', 'utf8')).toBe('of mine');
      expect(readFileSync(join(home, 'mixed/public'), 'utf8')).toBe('of root');
    });
  }

  test("another group's folder is run in a copy, since the kernel's overlay could not write to it", async () => {
    const box = await sandbox(join(home, 'shared'));
    expect(await box.run('touch', ['f'])).toMatchObject({ exitCode: 0, strategy: 'copy' });
  });
});
