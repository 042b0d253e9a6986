import type { Dirent } from 'node:fs';
import { posix } from 'node:path';
import { realFs } from '../../backends/os/real-fs';
import { type DirEntry, S_IFMT, TYPE_BITS } from '../../core/file-info';
import { join } from '../../core/paths';
import { map, type Task } from '../../core/task';
import { asBoolean, asInteger, asOptions, asPath, encoded, MAX_UINT32, type TextOptions } from '../arguments';
import { type Call, onPath, step } from '../call';
import type { Context } from '../context';
import { Dir } from '../dir';
import { lookQuietly } from './status';

/** The type bits of a mode, in the order of libuv's numbers for them, which start at 1. */
const DIRENT_TYPES = [0o100000, 0o040000, 0o120000, 0o010000, 0o140000, 0o020000, 0o060000];

const NodeDirent = realFs.Dirent as new (name: string | Buffer, type: number, parentPath: string) => Dirent;

export function toDirent(name: string | Buffer, mode: number, parentPath: string): Dirent {
  return new NodeDirent(name, DIRENT_TYPES.indexOf(mode & S_IFMT) + 1, parentPath);
}

function list(context: Context, syscall: string, dir: string): Task<DirEntry[]> {
  return step(onPath(syscall, dir, () => context.driver.readDir(context.locate(dir))));
}

/** Folder by folder, nearest first. Links are not followed. */
function* listDirents(context: Context, syscall: string, top: string, options: TextOptions): Task<Dirent[]> {
  const dirents: Dirent[] = [];
  const dirs = [top];
  for (const dir of dirs) {
    for (const { name, type } of yield* list(context, syscall, dir)) {
      const other = type === 'other' ? yield* context.driver.probe(context.locate(join(dir, name)), false) : undefined;
      dirents.push(toDirent(encoded(name, options), other?.mode ?? TYPE_BITS[type], dir));
      if (options.recursive && type === 'directory') dirs.push(posix.join(dir, name));
    }
  }
  return dirents;
}

/** Folder by folder, nearest first. As in Node, links to folders are followed. */
function* listPaths(context: Context, top: string, options: TextOptions): Task<(string | Buffer)[]> {
  const paths: (string | Buffer)[] = [];
  const prefixes = [''];
  for (const prefix of prefixes) {
    const dir = prefix ? posix.join(top, prefix.slice(0, -1)) : top;
    for (const { name, type } of yield* list(context, 'scandir', dir)) {
      paths.push(encoded(prefix + name, options));
      const target =
        type === 'symlink' ? yield* lookQuietly(context.driver, context.locate(join(dir, name))) : undefined;
      if ((target?.type ?? type) === 'directory') prefixes.push(`${prefix}${name}/`);
    }
  }
  return paths;
}

export function readdir(context: Context, given: unknown, givenOptions: unknown): Call<unknown[]> {
  const options = asOptions(givenOptions);
  const path = asPath(given);
  const recursive = asBoolean(options.recursive ?? false, 'options.recursive');
  return onPath<unknown[]>('scandir', path, () => {
    if (options.withFileTypes) return listDirents(context, 'scandir', path, options);
    if (recursive) return listPaths(context, path, options);
    return map(context.driver.readDir(context.locate(path)), (all) => all.map(({ name }) => encoded(name, options)));
  });
}

export function opendir(context: Context, given: unknown, givenOptions: unknown): Call<Dir> {
  const path = asPath(given);
  const options = asOptions(givenOptions);
  if (options.bufferSize !== undefined) asInteger(options.bufferSize, 'options.bufferSize', 1, MAX_UINT32);
  return onPath('opendir', path, () =>
    map(listDirents(context, 'opendir', path, options), (all) => new Dir(path, all)),
  );
}
