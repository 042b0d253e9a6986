import { Fs } from '../../core/api/fs';
import { checkOptions, wrongType } from '../../core/arguments';
import type { Capabilities } from '../../core/capabilities';
import { ReadOnlyDriver } from '../../core/driver/read-only';
import { refuseRestrictions } from '../../core/unsafe-options';
import { warnOfUnknown } from '../../core/warnings';
import { MemfsDriver } from '../memfs/driver';
import { volumeOf } from '../memfs/volume';
import { NodeLikeDriver } from './driver';
import { Methods } from './methods';

type AnyFunction = (...args: never[]) => unknown;

/** An object with the methods of node:fs: blocking, with callbacks, or with promises, which may be under `promises`. */
export type NodeFsLike =
  | {
      /** Shows that the object has blocking methods. */
      readonly statSync: AnyFunction;
    }
  | {
      /** Shows that the object has methods with callbacks or promises. */
      readonly stat: AnyFunction;
    }
  | {
      /** The methods that return promises. */
      readonly promises: {
        /** Shows that these are the methods of node:fs/promises. */
        readonly stat: AnyFunction;
      };
    };

/** The options of {@link fromNodeFs}. */
export interface FromNodeFsOptions {
  /** Corrects what is assumed from the methods that the object has, such as `{ caseSensitive: false }`. */
  readonly capabilities?: Partial<Omit<Capabilities, 'sync' | 'watch'>> | undefined;
}

/**
 * A filesystem over an object shaped like node:fs. It needs `stat`, `readdir`, and `readFile` or `open`; each further
 * method adds a capability. It can block if the object has `Sync` methods.
 *
 * @example
 * import { Volume } from 'memfs';
 * fromNodeFs(Volume.fromJSON({ '/a': 'text' })).readFileSync('/a', 'utf8'); // => 'text'
 */
export function fromNodeFs(source: { readonly statSync: AnyFunction }, options?: FromNodeFsOptions): Fs<true>;
/** A filesystem over an object that has the callback or promise methods of node:fs. */
export function fromNodeFs(source: NodeFsLike, options?: FromNodeFsOptions): Fs;
export function fromNodeFs(source: NodeFsLike, options?: FromNodeFsOptions): Fs {
  const methods = typeof source === 'object' && source !== null ? new Methods(source) : undefined;
  if (!methods?.has('stat') || !methods.has('readdir') || !(methods.has('readFile') || methods.has('open'))) {
    throw wrongType('source', 'an object with the stat, readdir and readFile methods of node:fs', source);
  }
  const given = checkOptions(checkOptions(options).capabilities, 'capabilities');
  refuseRestrictions(options ?? {}, 'put a BasePathFs over it');
  warnOfUnknown('fromNodeFs', options ?? {}, ['capabilities']);
  const volume = volumeOf(source);
  const driver = volume ? new MemfsDriver(volume, given) : new NodeLikeDriver(methods, given);
  return new Fs(driver.capabilities.writable ? driver : new ReadOnlyDriver(driver));
}
