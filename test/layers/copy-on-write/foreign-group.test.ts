import { chownSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, OsFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';

const [USER, FOREIGN] = [65534, 4321];

/** Runs `work` on an overlay whose base is the user's, but in a group that the user is not in. */
function inForeignGroup(work) {
  const dir = tempFolder();
  mkdirSync(`${dir}/d`);
  writeFileSync(`${dir}/d/f`, 'old');
  for (const path of ['', '/d', '/d/f']) chownSync(dir + path, USER, FOREIGN);
  return asOrdinaryUser(() => work(new CopyOnWriteFs(new BasePathFs(new OsFs(), dir)), dir));
}

describe.runIf(process.geteuid() === 0)('a base in a group that the user is not in', () => {
  test('keeps its group, and its folders are not changed by an edit inside', () =>
    inForeignGroup(async (fs, dir) => {
      await fs.appendFile('/d/f', '!');
      await fs.chown('/d', -1, FOREIGN);
      expect([fs.statSync('/d').gid, fs.statSync('/d/f').gid]).toEqual([FOREIGN, FOREIGN]);
      expect(await fs.changes()).toEqual([{ path: '/d/f', kind: 'modified' }]);
      await fs.commit();
      expect([statSync(`${dir}/d`).gid, fs.readFileSync('/d/f', 'utf8')]).toEqual([FOREIGN, 'old!']);
    }));

  test("can be given the user's group", () =>
    inForeignGroup(async (fs, dir) => {
      await fs.chown('/d', -1, USER);
      expect([fs.statSync('/d').gid, await fs.changes()]).toEqual([USER, [{ path: '/d', kind: 'modified' }]]);
      await fs.commit();
      expect(statSync(`${dir}/d`).gid).toBe(USER);
    }));
});
