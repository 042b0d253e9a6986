// `openAsBlob`.
import { Blob } from 'node:buffer';
import { isDriverError } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { asObject, asPath, asString } from '../arguments';
import { type NodeCall, onPath } from '../call';
import type { Context } from '../context';
import { nativeError } from '../errors';
import { NODE } from '../versions';

/** The Blob holds the content as it is now. Node's reads it later, and fails if the file has changed by then. */
export function openAsBlob(context: Context, given: unknown, options: unknown): NodeCall<Blob> {
  const type = asString(asObject(options).type || '', 'options.type');
  const path = asPath(given);
  return onPath('stat', path, function* (): Task<Blob> {
    try {
      return new Blob([yield* context.driver.readFile(context.locate(path))], { type });
    } catch (error) {
      if (NODE.blobGivesSystemError || !isDriverError(error)) throw error;
      throw nativeError(TypeError, 'ERR_INVALID_ARG_VALUE', 'Unable to open file as blob');
    }
  });
}
