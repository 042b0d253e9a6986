import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { compile, installInto, ROOT, typeErrors } from '../support/project';
import { tempFolder } from '../support/temp';

const PROGRAM = `
import { BasePathFs, CacheOnReadFs, CopyOnWriteFs, FilterFs, type Fs, globSync, MemMapFs, MountFs, OsFs, ReadOnlyFs, type SyncFs } from 'stratafs';
import type { S3Fs } from 'stratafs/s3';

export async function check(s3: S3Fs, unknown: Fs) {
  const memory = new MemMapFs();
  const blocking: SyncFs[] = [
    new CopyOnWriteFs(new BasePathFs(new OsFs(), '.')),
    new CacheOnReadFs(new ReadOnlyFs(memory), new OsFs()),
    new MountFs({ '/': memory, '/disk': new FilterFs(new OsFs(), () => true) }),
  ];
  const all: Fs[] = [...blocking, s3, new CopyOnWriteFs(s3)];
  const bytes: Buffer = memory.readFileSync('/f');
  const text: string = await s3.readFile('/f', 'utf8');
  (await memory.open('/f')).statSync();
  new CopyOnWriteFs(memory).commitSync();

  // @ts-expect-error
  s3.readFileSync('/f');
  // @ts-expect-error
  unknown.statSync('/f');
  // @ts-expect-error
  (await s3.open('/f')).statSync();
  // @ts-expect-error
  new BasePathFs(s3, '/').statSync('/f');
  // @ts-expect-error
  new CopyOnWriteFs(s3).changesSync();
  // @ts-expect-error
  new CopyOnWriteFs(memory, s3).statSync('/f');
  // @ts-expect-error
  new CopyOnWriteFs(memory).commitSync({ target: s3 });
  // @ts-expect-error
  new CacheOnReadFs(s3).statSync('/f');
  // @ts-expect-error
  new MountFs({ '/': memory, '/s3': s3 }).statSync('/f');
  // @ts-expect-error
  globSync(s3, '*');
  return [all, bytes, text];
}
`;

test('whether a filesystem can block is in its type, for import and for require', () => {
  const project = tempFolder();
  installInto(project);
  const files = ['program.mts', 'program.cts'].map((name) => join(project, name));
  for (const file of files) writeFileSync(file, PROGRAM);
  expect(typeErrors(compile(files))).toEqual([]);
});

test('a program written against 0.1.0 compiles', () => {
  const project = tempFolder();
  installInto(project);
  copyFileSync(join(ROOT, 'test/package/released/program.ts'), join(project, 'program.ts'));
  expect(typeErrors(compile([join(project, 'program.ts')]))).toEqual([]);
});

test.each([
  { where: 'a browser', lib: ['es2022', 'dom'], types: [], entries: ['', '/opfs'] },
  { where: 'Node', lib: ['es2022'], types: ['node'], entries: ['', '/node', '/testing', '/zip', '/tar', '/http'] },
])("the declarations have no errors under a bundler's settings for $where", ({ lib, types, entries }) => {
  const project = tempFolder();
  installInto(project);
  const file = join(project, 'program.ts');
  writeFileSync(file, entries.map((entry) => `import 'stratafs${entry}';`).join('\n'));
  const program = compile([file], {
    lib: lib.map((name) => `lib.${name}.d.ts`),
    types,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    skipLibCheck: false,
  });
  const ours = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(join(ROOT, 'dist')));
  expect(ours.length).toBeGreaterThan(entries.length);
  expect(ours.flatMap((each) => typeErrors(program, each))).toEqual([]);
});
