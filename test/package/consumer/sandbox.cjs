// The README's sandbox on a real folder, as a user of the installed package runs it.
const { deepStrictEqual, match, ok, rejects } = require('node:assert');
const fs = require('node:fs');

module.exports = async function runSandbox(
  { BasePathFs, CopyOnWriteFs, Fs, OsFs },
  { ZipFs, writeZip },
  { openSandbox },
) {
  const project = fs.mkdtempSync('project-');
  fs.mkdirSync(`${project}/build`);
  fs.writeFileSync(`${project}/README.md`, 'old');
  fs.symlinkSync('../sandbox.cjs', `${project}/outside`);

  const sandbox = new CopyOnWriteFs(new BasePathFs(new OsFs(), project));
  await rejects(sandbox.readFile('/outside'), { code: 'EACCES', path: '/outside' });
  await sandbox.writeFile('/README.md', 'new');
  sandbox.removeAllSync('/build');
  deepStrictEqual(await sandbox.changes(), [
    { path: '/README.md', kind: 'modified' },
    { path: '/build', kind: 'removed' },
  ]);
  deepStrictEqual(fs.readFileSync(`${project}/README.md`, 'utf8'), 'old');

  await writeZip(sandbox, '/', `${project}.zip`);
  const zip = await ZipFs.open(`${project}.zip`);
  ok(zip instanceof Fs, 'the entry points share their classes');
  deepStrictEqual(await zip.readFile('/README.md', 'utf8'), 'new');
  await zip.close();

  await sandbox.commit();
  deepStrictEqual(fs.readFileSync(`${project}/README.md`, 'utf8'), 'new');
  deepStrictEqual(fs.readdirSync(project).sort(), ['README.md', 'outside']);

  fs.writeFileSync(`${project}/.env`, 'secret');
  const box = await openSandbox(project, { hide: ['.env'] });
  await rejects(box.readFile('/.env'), { code: 'ENOENT' });
  await box.rename('/README.md', '/NOTES.md');
  deepStrictEqual((await box.run('cp', ['NOTES.md', 'copy.md'])).exitCode, 0);
  match(await box.diff(), /^\+\+\+ b\/copy\.md$/m);
  ok(!fs.existsSync(`${project}/copy.md`));
  await box.commit();
  await box.close();
  deepStrictEqual(fs.readdirSync(project).sort(), ['.env', 'NOTES.md', 'copy.md', 'outside']);
  console.log('The sandbox works');
};
