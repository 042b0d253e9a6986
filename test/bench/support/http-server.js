// One contender of the http suite, in a process of its own. It sends its port, then its memory whenever it is asked.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import serveStatic from 'serve-static';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';

const [kind, folder, ...names] = process.argv.slice(2);

const listeners = {
  'serve-static'() {
    const serve = serveStatic(folder);
    return (request, response) => serve(request, response, () => response.writeHead(404).end());
  },
  OsFs: () => new HttpFs(new BasePathFs(new OsFs(), folder)).handler,
  MemMapFs() {
    const files = Object.fromEntries(names.map((name) => [name, readFileSync(folder + name)]));
    return new HttpFs(MemMapFs.from(files)).handler;
  },
};

const server = createServer(listeners[kind]()).listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', () =>
  process.send({ now: process.memoryUsage.rss(), peak: process.resourceUsage().maxRSS * 1024 }),
);
process.on('disconnect', () => process.exit());
