import { chmodSync, mkdirSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import { BasePathFs, copy, OsFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { SftpFs } from 'stratafs/sftp';
import { checkFs } from 'stratafs/testing';
import { describe, expect, test, vi } from 'vitest';
import { startProxy } from '../../servers/proxy.js';
import { sftpServer } from '../../servers/sftp.js';
import { describeWithServer } from '../../servers/suite';
import {
  expectBytes,
  expectFailure,
  expectSameBehaviour,
  LONG_CHECK,
  MiB,
  numbered,
  readOn,
  untilTestEnds,
} from '../../support/remote';
import { tempFolder } from '../../support/temp';

const failure = (code) => Object.assign(new Error('Failure'), { code });

/** Counts the calls of `method` that are unanswered at one time. */
function watchInFlight(sftp, method) {
  const original = sftp[method].bind(sftp);
  const seen = { now: 0, most: 0 };
  sftp[method] = (...args) => {
    const answer = args.pop();
    seen.most = Math.max(seen.most, ++seen.now);
    original(...args, (...results) => {
      seen.now--;
      answer(...results);
    });
  };
  return seen;
}

test('anything but a session is refused', () => {
  expect(() => new SftpFs({ host: 'example' })).toThrow(/"sftp" argument/);
});

describeWithServer(sftpServer, 'SftpFs on OpenSSH', (server) => {
  const large = numbered(9 * MiB + 7);
  const setUp = async (options) => {
    const sftp = await server.connect(options);
    return { sftp, fs: new SftpFs(sftp), dir: server.createFolder() };
  };

  describe.each([
    ['with its extensions', 'full'],
    ['without them', 'bare'],
  ])('%s', (_, dialect) => {
    test('random calls end as they do on a disk', async () => {
      const { fs } = await setUp({ dialect });
      const subject = () => ({ fs, dir: server.createFolder() });
      const model = () => ({ fs: new OsFs(), dir: tempFolder() });
      await expectSameBehaviour(subject, model, { runs: 100, links: dialect === 'full' });
    });
  });

  test('passes checkFs inside a BasePathFs', async () => {
    const { fs } = await setUp();
    const { passed } = await checkFs(() => new BasePathFs(fs, server.createFolder()), { skip: LONG_CHECK });
    expect(passed).toContain('metadata: permissions bind an ordinary user');
  });

  test('finding out what the server can do is done once for a session, and can be overruled', async () => {
    const { sftp, dir } = await setUp();
    const fs = await SftpFs.connect(sftp, { capabilities: { times: false, randomWrite: false } });
    const setstat = vi.spyOn(sftp, 'setstat');
    await new SftpFs(sftp).writeFile(`${dir}/f`, 'old');
    await expect(fs.chtimes(`${dir}/f`, 0, 0)).rejects.toMatchObject({ code: 'ENOTSUP' });
    await expect(fs.appendFile(`${dir}/f`, 'x')).rejects.toMatchObject({ code: 'ENOTSUP' });
    expect([setstat.mock.calls, readFileSync(`${dir}/f`, 'utf8')]).toEqual([[], 'old']);
    for (const capabilities of [{ sync: true }, { symlink: false }, { times: 'no' }]) {
      expect(() => new SftpFs(sftp, { capabilities })).toThrow(/"capabilities/);
    }
  });

  test('a login that may change nothing still sees modes and times', async () => {
    const fs = await SftpFs.connect(await server.connect({ dialect: 'readOnly' }));
    expect(fs.capabilities).toMatchObject({ permissions: true, times: true, symlinks: true });
  });

  test('an atomic write keeps the mode on a server that refuses SETSTAT', async () => {
    const { fs, dir } = await setUp({ dialect: 'noSetstat' });
    await fs.writeFile(`${dir}/f`, 'old', { mode: 0o750 });
    await fs.writeFile(`${dir}/f`, 'new', { atomic: true });
    expect(statSync(`${dir}/f`).mode & 0o777).toBe(0o750);
  });

  test("a link is made the right way round on a server that has OpenSSH's order under another name", async () => {
    const { sftp, fs, dir } = await setUp();
    // This is all that sets Go's servers apart, for ssh2.
    sftp._isOpenSSH = false;
    await fs.symlink(`${dir}/target`, `${dir}/link`);
    await fs.symlink('relative', `${dir}/second`);
    const links = readdirSync(dir).map((name) => [name, readlinkSync(`${dir}/${name}`)]);
    expect(links).toEqual([
      ['link', `${dir}/target`],
      ['second', 'relative'],
    ]);
  });

  test.each([
    ['says that it is Windows', 'SSH-2.0-OpenSSH_for_Windows_9.5'],
    ['does not say what it is', 'SSH-2.0-Server'],
  ])('a jail holds over a server that splits names at a backslash, and %s', async (_, greeting) => {
    const [sftp, dir] = [await server.connect(), server.createFolder()];
    sftp._protocol._remoteIdentRaw = Buffer.from(greeting);
    for (const method of ['open', 'opendir', 'stat', 'lstat', 'realpath', 'mkdir', 'unlink', 'ext_openssh_rename']) {
      const original = sftp[method].bind(sftp);
      sftp[method] = (...args) => original(...args.map((arg) => arg.replaceAll?.('\\', '/') ?? arg));
    }
    mkdirSync(`${dir}/jail`);
    writeFileSync(`${dir}/secret`, 'secret');
    // Each is the first call on its filesystem, and the first of them also on the session.
    const jail = () => new BasePathFs(new SftpFs(sftp), `${dir}/jail`);
    for (const path of ['..\\secret', '/..\\secret', '/.\\..\\secret']) {
      for (const call of ['readFile', 'stat', 'remove', 'create']) {
        await expect(jail()[call](path)).rejects.toMatchObject({ code: 'EACCES' });
      }
    }
    expect(readFileSync(`${dir}/secret`, 'utf8')).toBe('secret');
  });

  test('a name that is not UTF-8 is refused, since ssh2 would send another', async () => {
    const { fs, dir } = await setUp();
    await expect(fs.writeFile(`${dir}/caf\udce9`, '')).rejects.toMatchObject({ code: 'EILSEQ' });
    expect(readdirSync(dir)).toEqual([]);
  });

  describe('transfers', () => {
    test('keep many requests in flight, but no more than a window', async () => {
      const { sftp, fs, dir } = await setUp();
      const [writes, reads] = [watchInFlight(sftp, 'write'), watchInFlight(sftp, 'read')];
      const local = tempFolder();
      writeFileSync(`${local}/f`, large);
      await copy(new OsFs(), `${local}/f`, fs, `${dir}/f`);
      expectBytes(readFileSync(`${dir}/f`), large);
      await using file = await fs.open(`${dir}/f`);
      expectBytes(await readOn(file, 10_000), large);
      expectBytes(await fs.readFile(`${dir}/f`), large);
      expect(reads.most).toBeGreaterThan(8);
      expect(writes.most).toBeGreaterThan(2);
      expect(writes.most).toBeLessThanOrEqual(16);
    });

    test('reads at any place and at the same time are right', async () => {
      const { fs, dir } = await setUp();
      writeFileSync(`${dir}/f`, large);
      await using file = await fs.open(`${dir}/f`);
      const readAt = async (_, n) => {
        const [position, buffer] = [(n * 1_611_953) % large.length, Buffer.alloc(1 + n * 77_001)];
        const count = await file.readAt(buffer, position);
        expectBytes(buffer.subarray(0, count), large.subarray(position, position + buffer.length));
      };
      await Promise.all(Array.from({ length: 40 }, readAt));
    });

    test('a server that gives less than it is asked for loses no bytes', async () => {
      const { sftp, fs, dir } = await setUp();
      const read = sftp.read.bind(sftp);
      sftp.read = (handle, buffer, offset, length, ...rest) =>
        read(handle, buffer, offset, Math.min(length, 50_000), ...rest);
      writeFileSync(`${dir}/f`, large.subarray(0, MiB));
      expectBytes(await fs.readFile(`${dir}/f`), large.subarray(0, MiB));
    });

    test('what was fetched ahead hides neither a write nor growth', async () => {
      const { fs, dir } = await setUp();
      await fs.writeFile(`${dir}/f`, Buffer.alloc(3 * MiB));
      await using reader = await fs.open(`${dir}/f`);
      await using writer = await fs.open(`${dir}/f`, 'r+');
      for (let count = 0; count < 4; count++) await reader.read(Buffer.alloc(MiB / 4));
      await writer.writeAt(large.subarray(0, 2 * MiB), MiB);
      expectBytes(await readOn(reader), large.subarray(0, 2 * MiB));
      writeFileSync(`${dir}/f`, 'more', { flag: 'a' });
      expect(String(await readOn(reader))).toBe('more');
    });

    test('a large append keeps its order', async () => {
      const { fs, dir } = await setUp();
      await fs.writeFile(`${dir}/f`, large.subarray(0, 5));
      await fs.appendFile(`${dir}/f`, large.subarray(5));
      expectBytes(readFileSync(`${dir}/f`), large);
    });

    test('a bulk write that the server refuses fails the close', async () => {
      const { sftp, fs, dir } = await setUp();
      const file = await fs.create(`${dir}/f`);
      vi.spyOn(sftp, 'write').mockImplementationOnce((...args) => setImmediate(args.at(-1), failure(4)));
      const close = vi.spyOn(sftp, 'close');
      await file.write(large.subarray(0, 65_536));
      await expectFailure(file.close(), 'EIO');
      expect(close).toHaveBeenCalledOnce();
    });
  });

  test('sync reaches the server', async () => {
    const { sftp, fs, dir } = await setUp();
    const fsync = vi.spyOn(sftp, 'ext_openssh_fsync');
    await fs.writeFile(`${dir}/f`, 'x', { atomic: true });
    expect(fsync).toHaveBeenCalledTimes(2);
  });

  test('times are whole seconds from 1970 on, and can be set on a link', async () => {
    const { fs, dir } = await setUp();
    await fs.writeFile(`${dir}/f`, '');
    await fs.chtimes(`${dir}/f`, 1999, 2 ** 31 * 1000);
    await expect(fs.chtimes(`${dir}/f`, -1000, 0)).rejects.toMatchObject({ code: 'EINVAL' });
    await fs.symlink('f', `${dir}/l`);
    await toNodeFs(fs).promises.lutimes(`${dir}/l`, 5, 5);
    expect((await fs.lstat(`${dir}/l`)).mtimeMs).toBe(5000);
    expect(statSync(`${dir}/f`)).toMatchObject({ atimeMs: 1000, mtimeMs: 2 ** 31 * 1000 });
  });

  test.runIf(process.getuid() === 0)("another user's file gives EPERM where Linux does", async () => {
    const { fs, dir } = await setUp();
    mkdirSync(`${dir}/shared`);
    chmodSync(`${dir}/shared`, 0o1777);
    const path = `${dir}/shared/f`;
    writeFileSync(path, 'x');
    await expectFailure(fs.chmod(path, 0o777), 'EPERM');
    await expectFailure(fs.chtimes(path, 0, 0), 'EPERM');
    await expectFailure(fs.remove(path), 'EPERM');
    await expectFailure(fs.rename(path, `${dir}/mine`), 'EPERM');
    await expectFailure(fs.writeFile(path, 'y'), 'EACCES');
  });

  test('a read-only server gives EACCES', async () => {
    const { fs, dir } = await setUp({ dialect: 'readOnly' });
    await expectFailure(fs.writeFile(`${dir}/f`, 'x'), 'EACCES');
    await expectFailure(fs.mkdir(`${dir}/d`), 'EACCES');
  });

  describe('a failure with no reason', () => {
    /** A session whose server fails each of `calls`, and whose storage reports `figures(path)`. */
    const failing = async (calls, figures) => {
      const { sftp, fs, dir } = await setUp();
      await fs.writeFile(`${dir}/d/f`, 'x', { parents: true });
      for (const call of calls) sftp[call] = (...args) => args.at(-1)(failure(4));
      const statvfs = sftp.ext_openssh_statvfs.bind(sftp);
      sftp.ext_openssh_statvfs = (path, answer) =>
        statvfs(path, (error, real) => answer(error, { ...real, ...figures(path) }));
      return { fs, dir };
    };
    const expectCodes = async (code, calls) => {
      for (const call of calls) await expect(call(), String(call)).rejects.toMatchObject({ code });
    };

    test.each([{ f_bavail: 0 }, { f_files: 9, f_favail: 0 }])('is ENOSPC on storage with %o', async (figures) => {
      const { fs, dir } = await failing(['write', 'mkdir'], () => figures);
      await expectCodes('ENOSPC', [
        () => fs.writeFile(`${dir}/f`, 'x'),
        () => fs.writeFile(`${dir}/f`, large),
        () => fs.mkdir(`${dir}/new`),
      ]);
      await expectCodes('EEXIST', [() => fs.mkdir(`${dir}/d`)]);
    });

    test('is EROFS on read-only storage', async () => {
      const { fs, dir } = await failing(['open', 'unlink', 'setstat', 'ext_openssh_rename'], () => ({ f_flag: 1 }));
      await expectCodes('EROFS', [
        () => fs.writeFile(`${dir}/d/f`, 'x'),
        () => fs.writeFile(`${dir}/new`, 'x'),
        () => fs.remove(`${dir}/d/f`),
        () => fs.chmod(`${dir}/d/f`, 0),
        () => fs.rename(`${dir}/d/f`, `${dir}/f`),
      ]);
    });

    test('is EXDEV between two volumes', async () => {
      const { fs, dir } = await failing(['ext_openssh_rename', 'ext_openssh_hardlink'], (path) => ({
        f_sid: path.length,
      }));
      await expectCodes('EXDEV', [() => fs.rename(`${dir}/d/f`, `${dir}/f`), () => fs.link(`${dir}/d/f`, `${dir}/f`)]);
      await expectCodes('EIO', [() => fs.rename(`${dir}/d/f`, `${dir}/d/g`)]);
    });
  });

  test("the server's root is never emptied", async () => {
    const fs = new SftpFs({ opendir() {} });
    await expect(fs.removeAll('/')).rejects.toMatchObject({ code: 'EPERM' });
  });

  test('a rename in steps that fails puts back what it set aside', async () => {
    const { sftp, fs, dir } = await setUp({ dialect: 'bare' });
    for (const name of ['a', 'b']) await fs.writeFile(`${dir}/${name}`, name);
    const rename = sftp.rename.bind(sftp);
    sftp.rename = (from, to, answer) => (from.endsWith('/a') ? answer(failure(4)) : rename(from, to, answer));
    await expectFailure(fs.rename(`${dir}/a`, `${dir}/b`), 'EIO');
    expect(readdirSync(dir).map((name) => readFileSync(`${dir}/${name}`, 'utf8') + name)).toEqual(['aa', 'bb']);
  });

  test('a folder opens on a server that opens only files', async () => {
    const { sftp, fs, dir } = await setUp();
    await fs.mkdir(`${dir}/d`);
    sftp.open = (...args) => args.at(-1)(failure(4));
    expect(await (await fs.open(dir)).readDirNames()).toEqual(['d']);
  });

  test('a listed name that is no name is left out', async () => {
    const { sftp, fs, dir } = await setUp();
    const page = ['../up', 'a/b', '', 'fine'].map((filename) => ({ filename, attrs: {} }));
    vi.spyOn(sftp, 'readdir').mockImplementationOnce((_, answer) => answer(undefined, page));
    expect(await fs.readDir(dir)).toEqual([{ name: 'fine', type: 'file' }]);
  });

  describe.each([
    ['is reset', false],
    ['ends early', true],
  ])('a connection that %s', (_, politely) => {
    const CUT = ['ECONNRESET', 'ENOTCONN'];
    const throughProxy = async () => {
      const proxy = await untilTestEnds(startProxy(server.port, { politely }));
      return { proxy, ...(await setUp({ through: proxy.port })) };
    };

    test('fails a download, and every later call', async () => {
      const { proxy, fs, dir } = await throughProxy();
      writeFileSync(`${dir}/f`, large);
      proxy.cutAfter({ down: MiB });
      await expectFailure(fs.readFile(`${dir}/f`), CUT);
      await expectFailure(fs.exists(dir), 'ENOTCONN');
    });

    test('fails a listing', async () => {
      const { proxy, fs, dir } = await throughProxy();
      for (let count = 0; count < 500; count++) writeFileSync(`${dir}/${count}`, '');
      proxy.cutAfter({ down: 20_000 });
      await expectFailure(fs.readDir(dir), CUT);
    });

    test('fails an upload, and an atomic one leaves the old file', async () => {
      const { proxy, fs, dir } = await throughProxy();
      await fs.writeFile(`${dir}/f`, 'old');
      proxy.cutAfter({ up: 4 * MiB });
      await expectFailure(fs.writeFile(`${dir}/f`, large, { atomic: true }), CUT);
      expect(readFileSync(`${dir}/f`, 'utf8')).toBe('old');
    });
  });

  test("a connection that goes silent fails a call once ssh2's keepalive gives up", async () => {
    const proxy = await untilTestEnds(startProxy(server.port));
    const { fs, dir } = await setUp({ through: proxy.port, keepaliveInterval: 1000 });
    proxy.stall();
    await expectFailure(fs.stat(dir), 'ECONNRESET');
  });

  test('closing leaves the session open, and an ended session gives ENOTCONN', async () => {
    const { sftp, fs, dir } = await setUp();
    await fs.close();
    expect(await new SftpFs(sftp).isDir(dir)).toBe(true);
    sftp.end();
    await expectFailure(fs.stat(dir), 'ENOTCONN');
  });
});
