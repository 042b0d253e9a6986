// What is compared with the kernel. `make` gets `filled`, which puts the sequence's first tree into a filesystem, and
// `folder`, which gives a fresh real folder. It returns the filesystem, and may add checks for the end in `finish`.
import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import {
  BasePathFs,
  CacheOnReadFs,
  CopyOnWriteFs,
  defineLayer,
  FilterFs,
  MemMapFs,
  MountFs,
  OsFs,
  ReadOnlyFs,
  RegexpFs,
} from 'stratafs';
import { openSandbox } from 'stratafs/sandbox';
import { KernelFs } from './kernel-fs';
import { blockingFace, snapshot } from './observe';

const memory = () => new MemMapFs();
const disk = ({ folder }) => new BasePathFs(new OsFs(), folder());

function plain(makeFs) {
  return { make: async (tools) => ({ fs: await tools.filled(makeFs(tools)) }) };
}

/** Besides the merged view: the base is untouched, the layer opens again, and a commit gives the kernel's tree. */
function overlay(makeSide) {
  const ignore = { folderLinks: true };
  const treeOf = (fs, more) => snapshot(blockingFace(fs), { ...ignore, ...more });
  return {
    ignore,
    async make(tools) {
      const base = await tools.filled(makeSide(tools));
      const layer = makeSide(tools);
      const before = await treeOf(base);
      const fs = new CopyOnWriteFs(base, layer);
      const finish = async (kernel) => {
        deepStrictEqual(await treeOf(base), before);
        const expected = await snapshot(kernel, { ...ignore, folderTimes: true });
        const reopened = new CopyOnWriteFs(base, layer);
        deepStrictEqual(await treeOf(reopened, { folderTimes: true }), expected);
        await reopened.commit();
        deepStrictEqual(await treeOf(base, { folderTimes: true }), expected);
        deepStrictEqual(await layer.readDir('/'), []);
      };
      return { fs, finish };
    },
  };
}

/** The source is filled directly, so that the layer meets a tree that it did not make. */
function layered(makeSource, wrap) {
  return { make: async (tools) => ({ fs: wrap(await tools.filled(makeSource(tools)), tools) }) };
}

/** In the end the source is the kernel's whole tree, hidden entries included. */
function hiding(wrap, ignore = {}) {
  return {
    hidden: '.env',
    ignore,
    async make(tools) {
      const source = await tools.filled(memory());
      const fs = await wrap(source);
      const finish = async (kernel) => {
        await fs.commit?.();
        const loose = { ...ignore, folderTimes: true };
        deepStrictEqual(await snapshot(source, loose), await snapshot(new KernelFs(kernel.root), loose));
      };
      return { fs, finish };
    },
  };
}

function asRoot(command, ...args) {
  const user = process.geteuid();
  process.seteuid(0);
  try {
    execFileSync(command, args);
  } finally {
    process.seteuid(user);
  }
}

/** These need root, and a mount namespace of their own: `unshare --mount npm run test:kernel -- read-only`. */
export const mountingSubjects = {
  'MountFs with a read-only mount': {
    async make({ filled, kernel }) {
      const source = await filled(memory());
      const fs = new MountFs({ '/': source });
      const point = source.readDirSync('/').findLast(({ type }) => type === 'directory')?.name;
      if (!point) return { fs };
      // A filesystem of its own: a read-only bind mount puts EACCES before EROFS.
      const script = 'cd "$0" && mount -t tmpfs -o mode=755 none "$0" && cp -a . "$0" && mount -o remount,ro "$0"';
      asRoot('sh', '-c', script, kernel.host(point));
      fs.mount(`/${point}`, new ReadOnlyFs(new BasePathFs(source, point)));
      return { fs, cleanUp: () => asRoot('umount', kernel.host(point)) };
    },
  },
};

export const subjects = {
  MemMapFs: plain(memory),
  'BasePathFs over OsFs': plain(disk),
  'BasePathFs over MemMapFs': plain(() => new BasePathFs(MemMapFs.from({ '/jail/inner': null }), '/jail/inner')),
  'CopyOnWriteFs in memory': overlay(memory),
  'CopyOnWriteFs on disk': overlay(disk),
  'CacheOnReadFs in memory': layered(memory, (source) => new CacheOnReadFs(source)),
  'CacheOnReadFs on disk': layered(disk, (source, tools) => new CacheOnReadFs(source, disk(tools), { maxBytes: 64 })),
  'MountFs with one mount': layered(memory, (source) => new MountFs({ '/': source })),
  'MountFs, seen from inside a mount': layered(
    disk,
    (source) => new BasePathFs(new MountFs({ '/': memory(), '/mnt/a': source }), '/mnt/a'),
  ),
  'FilterFs that hides nothing': layered(memory, (source) => new FilterFs(source, () => true)),
  'FilterFs that hides dotfiles': hiding((source) => new FilterFs(source, (_path, { name }) => !name.startsWith('.'))),
  'A sandbox that hides dotfiles': hiding((source) => openSandbox(source, { hide: '.*' }), { folderLinks: true }),
  'A layer from defineLayer': layered(memory, (source) => defineLayer(source, { before() {}, after() {} })),
  'RegexpFs that hides nothing': layered(disk, (source) => new RegexpFs(source, /./)),
};
