// The public ways to the adapter and its streams.

import type { PathLike, ReadStream, WriteStream } from 'node:fs';
import { driverOf, type Fs } from '../core/api/fs';
import { refuseRestrictions } from '../core/unsafe-options';
import { warnOfExtra } from '../core/warnings';
import { createAdapter, type NodeFs } from './adapter';
import { Context } from './context';
import { makeEager } from './lazy-module';
import { createStream } from './streams';

/**
 * All of node:fs, `promises` included, acting on `fs`. Its functions need no `this`, and its descriptors are its own.
 * Over a filesystem that cannot block, the `Sync` functions give ENOTSUP.
 *
 * @example
 * const memory = new MemMapFs();
 * await toNodeFs(memory).promises.writeFile('/a.txt', 'hi');
 * memory.toJSON(); // => { '/a.txt': 'hi' }
 */
export function toNodeFs(fs: Fs): NodeFs;
export function toNodeFs(fs: Fs, extra?: unknown): NodeFs {
  refuseRestrictions(Object(extra), 'pass a BasePathFs');
  warnOfExtra('toNodeFs', extra);
  const adapted = makeEager(createAdapter(fs).fs);
  makeEager(adapted.promises);
  return adapted;
}

/** The streams of one filesystem share their descriptors. */
const contexts = new WeakMap<Fs, Context>();

function contextOf(fs: Fs): Context {
  const context = contexts.get(fs) ?? new Context(driverOf(fs));
  contexts.set(fs, context);
  return context;
}

/** A Node stream of a file's content. The options are those of `fs.createReadStream`. */
export function createReadStream(
  fs: Fs,
  path: PathLike,
  options?: Parameters<NodeFs['createReadStream']>[1],
): ReadStream {
  return createStream(contextOf(fs), 'ReadStream', path, options);
}

/**
 * A Node stream into a file. The options are those of `fs.createWriteStream`. Where `capabilities.atomicWrite` holds,
 * the file appears at `'close'`, and a stream that is destroyed before it finishes changes nothing.
 */
export function createWriteStream(
  fs: Fs,
  path: PathLike,
  options?: Parameters<NodeFs['createWriteStream']>[1],
): WriteStream {
  return createStream(contextOf(fs), 'WriteStream', path, options);
}
