import { realFs } from '../backends/os/real-fs';
import type { Context } from './context';
import { coded } from './errors';
import { FileHandle } from './file-handle';
import { callAsync, formsOf, promiseForm } from './forms';
import { BY_PATH } from './operations';
import { nativeRealpath } from './operations/realpath';
import { disposableFolder } from './operations/temp';
import { appendFileOrChunks, writeFileOrChunks } from './operations/write-file';
import type { Streams } from './streams';
import { watchEvents } from './watch';

const OPERATIONS = {
  ...BY_PATH,
  appendFile: appendFileOrChunks,
  writeFile: writeFileOrChunks,
  realpath: nativeRealpath,
  mkdtempDisposable: disposableFolder(Symbol.asyncDispose, callAsync),
};

/** The counterpart of node:fs/promises. */
export function promisesOf(context: Context, streams: Streams): object {
  const forms = formsOf(OPERATIONS, (operation) => promiseForm(context, operation));
  const handleOf = (fd: unknown): FileHandle => new FileHandle(context, streams, fd as number);
  return {
    ...forms,
    open: (...args: unknown[]) => forms.open(...args).then(handleOf),
    async mkstemp(...args: unknown[]) {
      const { path, fd } = (await forms.mkstemp(...args)) as { path: unknown; fd: number };
      return { __proto__: null, path, handle: handleOf(fd) };
    },
    readFile: (file: unknown, options: unknown) =>
      file instanceof FileHandle ? file.readFile(options) : forms.readFile(file, options),
    writeFile: (file: unknown, data: unknown, options: unknown) =>
      file instanceof FileHandle ? file.writeFile(data, options) : forms.writeFile(file, data, options),
    appendFile: (file: unknown, data: unknown, options: unknown) =>
      file instanceof FileHandle ? file.appendFile(data, options) : forms.appendFile(file, data, options),
    async *glob(pattern: unknown, options: unknown) {
      yield* (await forms.glob(pattern, options)) as unknown[];
    },
    lchmod: () => Promise.reject(coded(Error, 'ERR_METHOD_NOT_IMPLEMENTED', 'The lchmod() method is not implemented')),
    watch: (path: unknown, options: unknown) => watchEvents(context, path, options),
    constants: realFs.constants,
  };
}
