import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compile, installInto, typeErrors } from '../../support/project';
import { tempFolder } from '../../support/temp';

const PROGRAM = `
import { createReadStream, createWriteStream } from 'node:fs';
import { type File, type Fs, MemMapFs, memFile, type SyncFs } from 'stratafs';
import { TarFs, writeTar, writeTarSync } from 'stratafs/tar';
import { writeZip, writeZipSync, ZipFs } from 'stratafs/zip';

export async function check(remote: File<false>, unknown: File, store: Fs<false>) {
  const memory = new MemMapFs();
  const blocking: SyncFs[] = [
    await ZipFs.open('a.zip'),
    await ZipFs.open(new Uint8Array()),
    await ZipFs.open(memFile('a')),
    await TarFs.open('a.tar', { maxEntries: 1 }),
    await TarFs.open(createReadStream('a.tar'), { scratch: memory }),
    await TarFs.open(new Blob([]).stream()),
    await ZipFs.open(new ArrayBuffer(0), { password: 'secret' }),
    await ZipFs.open(new Response()),
    TarFs.openSync(new URL('file:///a.tar')),
  ];
  await writeZip(store, '/', createWriteStream('a.zip'));
  await writeTar(store, '/', new WritableStream(), { gzip: true });

  // @ts-expect-error
  (await ZipFs.open(remote)).statSync('/');
  // @ts-expect-error
  (await ZipFs.open(new Blob([]))).statSync('/');
  // @ts-expect-error
  (await TarFs.open('https://example.com/a.tar')).statSync('/');
  // @ts-expect-error
  (await ZipFs.open(unknown)).statSync('/');
  // @ts-expect-error
  (await TarFs.open(remote)).statSync('/');
  // @ts-expect-error
  (await TarFs.open('a.tar', { scratch: store })).statSync('/');
  // @ts-expect-error
  const wished: ZipFs<false> = await ZipFs.open('a.zip');
  // @ts-expect-error
  ZipFs.openSync(remote);
  // @ts-expect-error
  TarFs.openSync(createReadStream('a.tar'));
  // @ts-expect-error
  writeZipSync(store, '/', 'a.zip');
  // @ts-expect-error
  writeTarSync(memory, '/', remote);
  return [blocking, wished];
}
`;

test('whether an archive can block is in its type', () => {
  const project = tempFolder();
  installInto(project);
  writeFileSync(`${project}/program.mts`, PROGRAM);
  expect(typeErrors(compile([`${project}/program.mts`]))).toEqual([]);
});
