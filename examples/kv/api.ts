import { type Api, type Call, HttpError, json, parseForm, type Reply, readBody, soleParameter } from '../shared/http';
import { batchesOf } from './batches';
import { checkKey, InvalidKeyError, KeyNotFoundError, type Storage } from './storage';

const MAX_BODY_BYTES = 2 ** 20;
const MAX_PAIRS = 1000;
const FORM_TYPE = 'application/x-www-form-urlencoded';

type Route = readonly [method: string, handle: (storage: Storage, call: Call) => Promise<Reply>];

const ROUTES: Readonly<Record<string, Route>> = {
  '/record': ['POST', createRecords],
  '/records': ['GET', listRecords],
  '/get/record': ['GET', getRecord],
  '/del/record': ['DELETE', deleteRecord],
};

export class KvApi implements Api {
  readonly paths = Object.keys(ROUTES);

  constructor(private readonly storage: Storage) {}

  async answer(call: Call): Promise<Reply> {
    const [method, handle] = ROUTES[call.path] as Route;
    if (call.method !== method) throw new HttpError(400, `${call.path} takes a ${method} request`);
    try {
      return await handle(this.storage, call);
    } catch (error) {
      if (error instanceof InvalidKeyError) throw new HttpError(400, error.message);
      if (error instanceof KeyNotFoundError) throw new HttpError(404, error.message);
      throw error;
    }
  }

  refuse(status: number, message: string, path = '/records'): Reply {
    return json(status, message, { Location: path });
  }
}

function locationOf(key: string): string {
  return `/get/record?key=${encodeURIComponent(key)}`;
}

/** The records in a request, all checked. Where a key comes twice, the later value wins, and the query comes last. */
async function recordsIn(call: Call): Promise<Map<string, string>> {
  const body = await readBody(call, MAX_BODY_BYTES);
  const type = call.request.headers['content-type']?.split(';')[0]?.trim().toLowerCase();
  if (body.length > 0 && type !== FORM_TYPE)
    throw new HttpError(400, `send key and val in the query or as ${FORM_TYPE}`);

  const forms = [parseForm(body), parseForm(call.query)];
  const keys = forms.flatMap((form) => form.getAll('key'));
  const values = forms.flatMap((form) => form.getAll('val'));
  if (keys.length === 0 || keys.length !== values.length) {
    throw new HttpError(400, `send one or more pairs of key and val; got ${keys.length} key and ${values.length} val`);
  }
  if (keys.length > MAX_PAIRS) throw new HttpError(413, `send at most ${MAX_PAIRS} pairs at once`);
  return new Map(keys.map((key, index) => [checkKey(key), values[index] as string]));
}

async function createRecords(storage: Storage, call: Call): Promise<Reply> {
  const records = [...(await recordsIn(call))];
  for (const batch of batchesOf(records)) {
    // Every write ends before the reply, or one could land on top of the client's retry.
    const results = await Promise.allSettled(batch.map(([key, value]) => storage.store(key, value)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
  const only = records.length === 1 ? records[0] : undefined;
  return json(201, 'Record created', { Location: only ? locationOf(only[0]) : '/records' });
}

async function listRecords(storage: Storage): Promise<Reply> {
  const records = storage.list()[Symbol.asyncIterator]();
  // Read before the status is sent, so that a store that is down gives a 500.
  let next = await records.next();
  async function* body(): AsyncGenerator<string> {
    yield '{';
    for (let comma = ''; !next.done; comma = ',', next = await records.next()) {
      const [key, value] = next.value;
      yield `${comma}${JSON.stringify(key)}:${JSON.stringify(value)}`;
    }
    yield '}';
  }
  return { status: 200, headers: { Location: '/records' }, body: body() };
}

async function getRecord(storage: Storage, call: Call): Promise<Reply> {
  const key = soleParameter(call, 'key');
  return json(200, { [key]: await storage.get(key) }, { Location: locationOf(key) });
}

async function deleteRecord(storage: Storage, call: Call): Promise<Reply> {
  await storage.delete(soleParameter(call, 'key'));
  return { status: 204, headers: { Location: '/records' } };
}
