// A program written against 0.1.0, using the declarations in widened.txt. It is only compiled.
import {
  type Capabilities,
  type CopyOnWriteFs,
  type CopyOptions,
  copy,
  type FileTree,
  type JsonEntry,
  MemMapFs,
  type Primitives,
  type SyncFile,
  type SyncFs,
  type WriteOptions,
} from 'stratafs';
import { SftpFs } from 'stratafs/sftp';
import { TarFs } from 'stratafs/tar';
import { type FsMock, mockFs } from 'stratafs/testing';
import { type ArchiveOptions, type WriteArchiveOptions, writeZip, writeZipSync, ZipFs } from 'stratafs/zip';

export function trees(entries: Readonly<Record<string, JsonEntry | Uint8Array>>) {
  const tree: FileTree = entries;
  return MemMapFs.from(tree);
}

export function mocks(files: FileTree) {
  const overlays: FsMock<CopyOnWriteFs<true>>[] = [mockFs(), mockFs(files), mockFs({ '/a': 'x', '/b': null })];
  const memory: FsMock<MemMapFs> = mockFs(new MemMapFs());
  return [overlays, memory];
}

export async function readers(source: string | Uint8Array | SyncFile, options: ArchiveOptions): Promise<SyncFs[]> {
  const spooling = { ...options, scratch: new MemMapFs(), maxSpoolBytes: 1e6 };
  return [
    await ZipFs.open(source, options),
    ZipFs.openSync(source, options),
    await TarFs.open(source, { maxSpoolBytes: 1e6 }),
    TarFs.openSync(source, spooling),
  ];
}

export async function writers(fs: SyncFs, signal: AbortSignal) {
  const writing: WriteArchiveOptions = { signal, onProgress: ({ path }) => path };
  const copying: CopyOptions = { signal, onProgress: ({ path }) => path };
  await writeZip(fs, '/', 'a.zip', writing);
  writeZipSync(fs, '/', 'a.zip', writing);
  await copy(fs, '/a', fs, '/b', copying);
}

export const connect = (sftp: import('ssh2').SFTPWrapper) => new SftpFs(sftp);

export const stated: Primitives['capabilities'] = { atomicRename: true, caseSensitive: false, permissions: true };

export async function writes(fs: SyncFs) {
  const options: WriteOptions = { mode: 0o600, flag: 'w', parents: true, atomic: true };
  await Promise.all([fs.mkdir('/a', 0o700), fs.writeFile('/b', 'x', options), fs.appendFile('/c', 'x', options)]);
  fs.mkdirSync('/d', 0o700);
  fs.writeFileSync('/e', 'x', options);
  fs.appendFileSync('/f', 'x', options);
}

export function capabilities(fs: SyncFs): Capabilities<true>[] {
  const literal: Capabilities<true> = {
    sync: true,
    writable: true,
    symlinks: false,
    hardLinks: false,
    permissions: false,
    owners: false,
    times: false,
    atomicRename: true,
    atomicWrite: false,
    randomWrite: true,
    liveHandles: false,
    fsync: false,
    watch: false,
    caseSensitive: true,
  };
  return [literal, fs.capabilities];
}
