// Each contender of the memory benchmark, behind node:fs's method names. `root` goes before every path.
import nodeFs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createMemoryFs } from '@file-services/memory';
import { memfs } from 'memfs';
import { MemMapFs, walkSync } from 'stratafs';
import { toNodeFs } from 'stratafs/node';

function countByListing(fs, dir) {
  let files = 0;
  for (const entry of fs.readdirSync(dir, { withFileTypes: true })) {
    files += entry.isDirectory() ? countByListing(fs, `${dir}/${entry.name}`) : 1;
  }
  return files;
}

function nodeLike(fs, root = '') {
  return {
    fs,
    root,
    promises: fs.promises,
    mkdirAll: (path) => fs.mkdirSync(path, { recursive: true }),
    removeAll: (path) => fs.rmSync(path, { recursive: true }),
    countFiles: (path) => countByListing(fs, path),
  };
}

function direct() {
  const fs = new MemMapFs();
  const countFiles = (path) => {
    let files = 0;
    for (const { entry } of walkSync(fs, path)) if (entry.type === 'file') files++;
    return files;
  };
  return {
    fs,
    root: '',
    promises: fs,
    mkdirAll: (path) => fs.mkdirAllSync(path),
    removeAll: (path) => fs.removeAllSync(path),
    countFiles,
  };
}

export const scratch = nodeFs.mkdtempSync(
  join(nodeFs.existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'stratafs-bench-'),
);
process.on('exit', () => nodeFs.rmSync(scratch, { recursive: true }));

function onTmpfs() {
  const root = `${scratch}/tree`;
  nodeFs.rmSync(root, { recursive: true, force: true });
  nodeFs.mkdirSync(root);
  return nodeLike(nodeFs, root);
}

/** No filesystem, but the least that one could do: bytes by whole path, with no folders, links, modes or times. */
function bareMap() {
  const files = new Map();
  const fs = {
    writeFileSync: (path, data) => files.set(path, Buffer.from(data)),
    readFileSync: (path) => Buffer.from(files.get(path)),
    statSync: (path) => ({ size: files.get(path).length, isFile: () => true }),
    existsSync: (path) => files.has(path),
    renameSync: (from, to) => files.set(to, files.get(from)).delete(from),
  };
  return { fs, root: '', mkdirAll() {}, countFiles: () => files.size };
}

const vfs = await import('node:vfs').catch(() => undefined);

export const OURS = { MemMapFs: direct, toNodeFs: () => nodeLike(toNodeFs(new MemMapFs())) };

export const PEERS = {
  memfs: () => nodeLike(memfs().fs),
  '@file-services/memory': () => nodeLike(createMemoryFs()),
  ...(vfs && { 'node:vfs': () => nodeLike(vfs.create()) }),
  tmpfs: onTmpfs,
};

export const CEILING = { 'a bare Map': bareMap };
