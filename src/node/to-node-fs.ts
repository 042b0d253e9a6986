import type { PathLike, ReadStream, WriteStream } from 'node:fs';
import { driverOf, type Fs } from '../core/api/fs';
import { createAdapter, type NodeFs } from './adapter';
import { Context } from './context';
import { type Streams, streamsOf } from './streams';

/**
 * All of node:fs, `promises` included, acting on `fs`. Its functions need no `this`, and its descriptors are its own.
 * Over a filesystem that cannot block, the `Sync` functions give ENOTSUP.
 */
export function toNodeFs(fs: Fs): NodeFs {
  return createAdapter(fs).fs;
}

const streamClasses = new WeakMap<Fs, Streams>();

function streamsFor(fs: Fs): Streams {
  const streams = streamClasses.get(fs) ?? streamsOf(new Context(driverOf(fs), undefined));
  streamClasses.set(fs, streams);
  return streams;
}

/** A Node stream of a file's content. The options are those of `fs.createReadStream`. */
export function createReadStream(
  fs: Fs,
  path: PathLike,
  options?: Parameters<NodeFs['createReadStream']>[1],
): ReadStream {
  return new (streamsFor(fs).ReadStream)(path, options);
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
  return new (streamsFor(fs).WriteStream)(path, options);
}
