// Serves the storage routes of firebase-tools, from its internal modules: install.sh pins the version.
// The emulator's own start-up is left out, because it downloads a Java program.
const { createServer } = require('node:http');
const { Socket } = require('node:net');
const { join } = require('node:path');

const [tools, host, port] = process.argv.slice(2);
const PROJECT = 'demo-stratafs';

// Every outgoing connection passes through here. The emulator needs none, so one is a fault that tests must notice.
Socket.prototype.connect = () => {
  console.error(new Error('The emulator tried to open a connection'));
  process.exit(1);
};

const load = (name) => require(join(tools, 'lib/emulator', name));
// The emulator cuts the header at each "boundary=", and release 9 of the SDK has those letters in its boundary.
const multipart = load('storage/multipart');
const parse = multipart.parseObjectUploadMultipartRequest;
multipart.parseObjectUploadMultipartRequest = (header, body) => {
  const [, boundary] = /boundary="(.*boundary=.*)"/.exec(header) ?? [];
  if (!boundary) return parse(header, body);
  const plain = body.toString('latin1').replaceAll(boundary, 'a-plainer-delimiter');
  return parse('multipart/related; boundary=a-plainer-delimiter', Buffer.from(plain, 'latin1'));
};

const emulator = new (load('storage').StorageEmulator)({
  projectId: PROJECT,
  host,
  port: Number(port),
  auto_download: false,
  rules: { name: 'unused.rules', content: '' },
});
load('registry').EmulatorRegistry.set('storage', emulator);
load('storage/server')
  .createApp(PROJECT, emulator)
  .then((routes) => {
    const server = createServer((request, response) => {
      // The emulator has some routes only without the prefix that the real service uses.
      request.url = request.url.replace(/^\/storage\/v1\//, '/');
      routes(request, response);
    });
    // On a busy machine the default of 5 s closes connections just as clients reuse them.
    server.keepAliveTimeout = 600_000;
    server.listen(Number(port), host);
  });
