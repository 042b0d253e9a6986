// Starts a mock: builds its filesystem, and sees to it that all that serves it is in place.
import { createHook } from 'node:async_hooks';
import { resolve } from 'node:path';
import { driverOf, type Fs, isFs } from '../core/api/fs';
import { wrongType, wrongValue } from '../core/arguments';
import { flattenTree } from '../core/file-tree/flatten';
import { type FileTree, isFolderValue } from '../core/file-tree/values';
import { findRulePathsWith } from '../testing/fault/driver';
import { ActiveMock } from './active-mock';
import { type Backing, backedBy, makeUsualFolders, memoryWith, overlayOn, overlayOnDisk } from './backing';
import { bindExitListeners } from './exit-listeners';
import { guardDisk } from './guard';
import { isDeno, isNode } from './host';
import { mark } from './late-work';
import { hookRequire } from './modules/require-hooks';
import { checkMockOptions, type MockOptions } from './options';
import { OwnPaths } from './own-paths';
import { patch } from './patch';
import { DriverPaths, hostPathOf } from './paths';
import { checkBunSetUp } from './runners/bun-guard';
import { keepVitestSnapshotsOnDisk } from './runners/vitest';
import { currentMock, enter, surroundingMock } from './scopes';
import { once, state } from './state';
import { guardWorkers } from './workers';

const ON_DENO =
  'mockFs does not work on Deno, where named imports of node:fs cannot be replaced and would write to the real disk. ' +
  "Give the code under test a MemMapFs, or toNodeFs(new MemMapFs()) from 'stratafs/node'.";

function prepareProcess(): void {
  if (isDeno) throw Object.assign(new Error(ON_DENO), { code: 'ERR_MOCK_FS_BYPASSED' });
  checkBunSetUp();
  patch();
  keepVitestSnapshotsOnDisk();
  once('exit listeners', bindExitListeners);
  if (!isNode) return;
  once('guards and hooks', () => {
    guardDisk();
    guardWorkers();
    hookRequire();
    createHook({
      init(asyncId, type, triggerId, resource) {
        const mock = surroundingMock();
        if (mock) mark(mock, asyncId, type, triggerId, resource);
      },
    }).enable();
  });
}

/** An object of another class, such as another library's filesystem, would pass for a tree. */
function checkFiles(files: unknown): FileTree {
  const prototype = isFolderValue(files) ? Object.getPrototypeOf(files) : undefined;
  if (prototype === null || (prototype && !Object.getPrototypeOf(prototype))) return files as FileTree;
  throw wrongType('files', 'a plain object of files by path, or a stratafs filesystem', files);
}

function build(filesOrFs: FileTree | Fs, cwd: string, options: MockOptions, ownPaths: OwnPaths): Backing {
  if (isFs(filesOrFs)) {
    makeUsualFolders(filesOrFs, cwd);
    const paths = new DriverPaths(driverOf(filesOrFs));
    findRulePathsWith(driverOf(filesOrFs), (path) => paths.locate(path));
    return backedBy(filesOrFs);
  }
  const entries = flattenTree(checkFiles(filesOrFs), 'files');
  for (const { path } of entries) ownPaths.claim(hostPathOf(path, cwd));
  if (options.hideDisk) return backedBy(memoryWith(entries, cwd));
  const outer = options.inherit ? currentMock() : undefined;
  if (outer && !outer.driver.capabilities.sync) {
    throw wrongValue('options.inherit', 'left out when the outer mock cannot block', true);
  }
  return outer ? overlayOn(outer.backing, entries, cwd) : overlayOnDisk(entries, cwd);
}

/** Puts the current scope under a new mock. If it throws, nothing is mocked. */
export function startMock(filesOrFs: FileTree | Fs, given: MockOptions | undefined): ActiveMock {
  const options = checkMockOptions(given, isFs(filesOrFs));
  prepareProcess();
  // A filesystem with drives takes Windows' spellings on any host.
  const takesDrives = isFs(filesOrFs) && driverOf(filesOrFs).pathType.hasDrives;
  const cwd = (takesDrives && options.cwd) || resolve(process.cwd(), options.cwd ?? '.');
  const keepsDirectory = options.cwd !== undefined || currentMock()?.directory !== undefined;
  const ownPaths = new OwnPaths();
  const backing = build(filesOrFs, cwd, options, ownPaths);
  ownPaths.claim(hostPathOf(cwd));
  const mock = new ActiveMock(backing, ownPaths, options.allowWorkerWrites === true);
  if (isFs(filesOrFs)) state.latestOn.set(filesOrFs, mock);
  enter(mock);
  try {
    mock.hookImports();
    if (keepsDirectory) mock.chdir(cwd);
  } catch (error) {
    mock.restore();
    throw error;
  }
  return mock;
}
