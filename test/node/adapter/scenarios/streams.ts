// Streams, stubs and handles.
import { once } from 'node:events';
import { attempt, inEach, warningsOf, withStub } from '../both-sides';
import { invoke } from '../side';

const closed = (stream) => new Promise((tell) => stream.on('error', tell).on('close', () => tell('closed')));
const failing =
  () =>
  (...args) =>
    process.nextTick(args.at(-1), new Error('from the stub'));

/** The names of the functions of `owner` that are called while `act` runs. */
async function callsOn(owner, names, act) {
  const calls = [];
  const spy =
    (name) =>
    (original) =>
    (...args) => {
      calls.push(name);
      return original(...args);
    };
  await names.reduce((inner, name) => () => withStub(owner, name, spy(name), inner), act)();
  return calls;
}

async function drain(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push([chunk.constructor.name, Buffer.from(chunk).toString()]);
  return chunks;
}

export default {
  'streams call the functions of the module': (fs) =>
    callsOn(fs, ['open', 'read', 'write', 'writev', 'fsync', 'close'], async () => {
      await closed(fs.createReadStream('f').resume());
      const writer = fs.createWriteStream('new', { flush: true });
      await new Promise((written) => writer.write('a', written));
      writer.cork();
      writer.write('b');
      await closed(writer.end('c'));
    }),

  'a stub that fails ends a stream with its error': (fs) =>
    inEach(['open', 'read', 'write', 'fsync'], (name) =>
      withStub(fs, name, failing, async () => {
        const stream =
          name === 'read' ? fs.createReadStream('f').resume() : fs.createWriteStream('new', { flush: true }).end('x');
        return String(await closed(stream));
      }),
    ),

  'a stub that is put on after a stream was made is called': async (fs) => {
    const writer = fs.createWriteStream('new');
    await once(writer, 'ready');
    return withStub(fs, 'write', failing, async () => String(await closed(writer.end('x'))));
  },

  'the flush option calls the public fsync': (fs) =>
    callsOn(fs, ['fsync', 'fsyncSync'], async () => {
      for (const method of ['writeFile', 'appendFile']) {
        for (const flush of [true, false]) {
          await inEach(['sync', 'callback', 'promise'], (form) => invoke(fs, form, method, ['new', 'x', { flush }]));
        }
      }
    }),

  'streams have the constructors of the module': async (fs) => {
    const streams = [fs.createReadStream('f').resume(), fs.createWriteStream('new').end()];
    await Promise.all(streams.map(closed));
    return streams.map(({ constructor: made }) => [made.name, made === fs.ReadStream, made === fs.WriteStream]);
  },

  'streams on a handle call its methods': async (fs) => {
    const [source, target] = [await fs.promises.open('f'), await fs.promises.open('new', 'w')];
    return [
      await attempt(() => fs.createReadStream(null, { fd: source, fs })),
      await callsOn(source, ['read', 'close'], () => closed(source.createReadStream().resume())),
      await callsOn(target, ['write', 'sync', 'close'], () =>
        closed(target.createWriteStream({ flush: true }).end('x')),
      ),
    ];
  },

  'a stream on a handle whose signal is aborted already, or is none': async (fs) => {
    const [aborted, refused] = [await fs.promises.open('f'), await fs.promises.open('f')];
    const { name } = await closed(aborted.createReadStream({ signal: AbortSignal.abort() }));
    const error = await attempt(() => refused.createReadStream({ signal: 1 }));
    await Promise.all([aborted.close(), refused.close()]);
    return [name, error];
  },

  'a web stream ends with the file': (fs) =>
    inEach(['default', 'bytes', 'autoClose'], async (kind) => {
      const handle = await fs.promises.open('f');
      const options = { bytes: { type: 'bytes' }, autoClose: { type: 'bytes', autoClose: true } }[kind];
      const chunks = await drain(handle.readableWebStream(options));
      const isClosed = handle.fd === -1;
      const again = await attempt(() => handle.readableWebStream());
      await handle.close();
      return { chunks, isClosed, again };
    }),

  'a web stream ends when its handle is closed': (fs) =>
    inEach([undefined, 'bytes'], async (type) => {
      const handle = await fs.promises.open('f');
      const reader = handle.readableWebStream({ type }).getReader();
      await Promise.all([handle.close(), reader.closed]);
      return [await reader.read(), await attempt(() => handle.readableWebStream())];
    }),

  "a web stream fills the reader's buffer, and can be cancelled": async (fs) => {
    const handle = await fs.promises.open('f');
    const reader = handle.readableWebStream({ type: 'bytes' }).getReader({ mode: 'byob' });
    const { value } = await reader.read(new Uint8Array(4));
    await reader.cancel();
    await handle.close();
    return [Buffer.from(value).toString(), await reader.read(new Uint8Array(4)).then(({ done }) => done)];
  },

  'a web stream of another type': async (fs) => {
    const handle = await fs.promises.open('f');
    const warnings = await warningsOf(() => drain(handle.readableWebStream({ type: 'other' })));
    await handle.close();
    return warnings;
  },

  'a handle that is closing, and one that is closed': async (fs) => {
    const handle = await fs.promises.open('f');
    const reading = handle.readFile('utf8');
    const closing = handle.close();
    const early = [handle.fd === -1, await attempt(() => handle.readableWebStream())];
    await closing;
    return [early, await reading, await attempt(() => handle.close()), await attempt(() => handle.read())];
  },
};
