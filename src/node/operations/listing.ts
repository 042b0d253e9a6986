import type { Dirent } from 'node:fs';
import { posix } from 'node:path';
import { realFs } from '../../backends/os/real-fs';
import { type DirEntry, type FileType, S_IFMT, TYPE_BITS } from '../../core/file-info';
import { join } from '../../core/paths';
import { andThen, done, map, type Task } from '../../core/task';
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

function direntType(type: FileType): number {
  return type === 'file' ? 1 : DIRENT_TYPES.indexOf(TYPE_BITS[type]) + 1;
}

function list(context: Context, syscall: string, dir: string): Task<DirEntry[]> {
  return step(onPath(syscall, dir, () => context.driver.readDir(context.locate(dir))));
}

function toDirents(context: Context, dir: string, entries: DirEntry[], options: TextOptions): Task<Dirent[]> {
  const dirents = entries.map(({ name, type }) => new NodeDirent(encoded(name, options), direntType(type), dir));
  return entries.some(({ type }) => type === 'other') ? tellOthersApart(context, dir, entries, dirents) : done(dirents);
}

/** A listing does not say whether an entry is a pipe, a socket or a device. */
function* tellOthersApart(context: Context, dir: string, entries: DirEntry[], dirents: Dirent[]): Task<Dirent[]> {
  for (const [index, { name, type }] of entries.entries()) {
    const info = type === 'other' ? yield* context.driver.probe(context.locate(join(dir, name)), false) : undefined;
    if (info) dirents[index] = toDirent((dirents[index] as Dirent).name, info.mode, dir);
  }
  return dirents;
}

/** Folder by folder, nearest first. Links are not followed. */
function* listDirents(context: Context, syscall: string, top: string, options: TextOptions): Task<Dirent[]> {
  const dirents: Dirent[] = [];
  const dirs = [top];
  for (const dir of dirs) {
    const entries = yield* list(context, syscall, dir);
    for (const dirent of yield* toDirents(context, dir, entries, options)) dirents.push(dirent);
    if (options.recursive)
      for (const { name, type } of entries) if (type === 'directory') dirs.push(posix.join(dir, name));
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
    if (recursive)
      return options.withFileTypes ? listDirents(context, 'scandir', path, options) : listPaths(context, path, options);
    const listing = context.driver.readDir(context.locate(path));
    if (options.withFileTypes) return andThen(listing, (entries) => toDirents(context, path, entries, options));
    return map(listing, (entries) => entries.map(({ name }) => encoded(name, options)));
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
