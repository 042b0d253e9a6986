import { type Api, type Call, HttpError, json, type Reply, soleParameter } from '../shared/http';
import { HashNotFoundError, MalformedHashError, type RainbowService } from './service';

export class RainbowApi implements Api {
  readonly paths = ['/hash', '/reverse'];

  constructor(private readonly service: RainbowService) {}

  async answer(call: Call): Promise<Reply> {
    if (call.method !== 'GET') return json(405, { err: 'use GET' }, { Allow: 'GET' });
    try {
      if (call.path === '/hash') return json(200, { hash: await this.service.hash(soleParameter(call, 'str')) });
      return json(200, { str: await this.service.hashReverse(soleParameter(call, 'hash')) });
    } catch (error) {
      if (error instanceof MalformedHashError) throw new HttpError(400, error.message);
      if (error instanceof HashNotFoundError) throw new HttpError(404, error.message);
      throw error;
    }
  }

  refuse(status: number, message: string): Reply {
    return json(status, { err: message });
  }
}
