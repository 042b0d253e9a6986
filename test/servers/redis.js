import { defineServer, firstMissing, freePort, HOST } from './sandbox.js';

/** Redis, keeping nothing on disk. */
export const redisServer = defineServer({
  name: 'The Redis server',
  lacks: () => firstMissing('redis-server'),

  async setUp(sandbox) {
    const port = await freePort();
    sandbox.launch('redis-server', ['--bind', HOST, '--port', `${port}`, '--save', '', '--dir', sandbox.folder]);
    await sandbox.listening(port);
    return { port, url: `redis://${HOST}:${port}` };
  },
});
