// What OsFs and the layers add to the cost of what they wrap. The files lie on tmpfs, where that shows most.
import nodeFs from 'node:fs';
import { BasePathFs, CopyOnWriteFs, MemMapFs, OsFs } from 'stratafs';
import { race, report } from '../harness.js';
import { check } from '../support/layout.js';
import { scratch } from '../support/memory-peers.js';

const COUNT = 4000;
const KIB = Buffer.alloc(1024, 'x');
const flat = (paths) => JSON.parse(JSON.stringify(paths));
const inside = flat(
  Array.from({ length: COUNT }, (_, index) => `/a${index % 4}/b${index % 20}/c${index % 100}/file${index}`),
);
const onHost = flat(inside.map((path) => scratch + path));

const memory = new MemMapFs();
const jail = new BasePathFs(new OsFs(), scratch);
for (const fs of [memory, jail]) for (const path of inside) fs.writeFileSync(path, KIB, { parents: true });

/** Each returns 1024 if it did its work. */
const CALLS = {
  read: (fs, path) => fs.readFileSync(path).length,
  'read as text': (fs, path) => fs.readFileSync(path, 'utf8').length,
  write: (fs, path) => fs.writeFileSync(path, KIB) ?? 1024,
  stat: (fs, path) => fs.statSync(path).size,
  'async read': async (fs, path) => (await (fs.promises ?? fs).readFile(path)).length,
  'async write': async (fs, path) => (await (fs.promises ?? fs).writeFile(path, KIB)) ?? 1024,
  'async stat': async (fs, path) => (await (fs.promises ?? fs).stat(path)).size,
};

function contender(name, fs, paths) {
  const call = CALLS[name];
  const blocking = () => paths.reduce((total, path) => total + call(fs, path), 0);
  const later = async () => {
    let total = 0;
    for (const path of paths) total += await call(fs, path);
    return total;
  };
  const isWrite = name.endsWith('write');
  return {
    before: () => isWrite && nodeFs.truncateSync(onHost.at(-1)),
    run: name.startsWith('async') ? later : blocking,
    check: (total) => check(total === COUNT * 1024 && nodeFs.statSync(onHost.at(-1)).size === 1024, name),
  };
}

for (const name of Object.keys(CALLS)) {
  const sides = {
    node: contender(name, nodeFs, onHost),
    os: contender(name, new OsFs(), onHost),
    jail: contender(name, jail, inside),
  };
  const { node, os, jail: jailed } = await race(sides, { rounds: name.startsWith('async') ? 5 : 15 });
  report(`OsFs ${name}, time against node:fs`, os / node, 'x', { atMost: 1.1 });
  report(`BasePathFs ${name}, 4 levels deep, time against node:fs`, jailed / node, 'x', { atMost: 1.5 });
}

// What no jail of this kind can go below: the same system calls, with no library around them.
const O_PATH = 0o10000000;
function holding(path, flags, act) {
  const fd = nodeFs.openSync(path, O_PATH | flags);
  nodeFs.readlinkSync(`/proc/self/fd/${fd}`);
  const result = act(fd);
  nodeFs.closeSync(fd);
  return result;
}
const inHeldFolder = (method) => (path, data) => {
  const slash = path.lastIndexOf('/');
  return holding(path.slice(0, slash), nodeFs.constants.O_DIRECTORY, (fd) =>
    nodeFs[method](`/proc/self/fd/${fd}${path.slice(slash)}`, data),
  );
};
const bare = {
  readFileSync: inHeldFolder('readFileSync'),
  writeFileSync: inHeldFolder('writeFileSync'),
  statSync: (path) => holding(path, nodeFs.constants.O_NOFOLLOW, nodeFs.fstatSync),
};
for (const name of process.platform === 'linux' ? ['read', 'write', 'stat'] : []) {
  const times = await race(
    { node: contender(name, nodeFs, onHost), bare: contender(name, bare, onHost) },
    { rounds: 15 },
  );
  report(`The jail's system calls alone, ${name}, time against node:fs`, times.bare / times.node, 'x');
}

for (const [where, base, prefix] of [
  ['OsFs', new OsFs(), scratch],
  ['BasePathFs', jail, ''],
  ['MemMapFs', memory, ''],
]) {
  const paths = prefix ? onHost : inside;
  const [elsewhere, beside] = [new CopyOnWriteFs(base), new CopyOnWriteFs(base)];
  elsewhere.writeFileSync(`${prefix}/a0/b0/c0/new`, '');
  for (const path of paths.slice(0, 100)) beside.writeFileSync(`${path}.new`, '');
  const sides = Object.entries({ base, elsewhere, beside }).map(([name, fs]) => [name, contender('read', fs, paths)]);
  const times = await race(Object.fromEntries(sides), { rounds: 15, warmups: 5 });
  report(`CopyOnWriteFs read from ${where}, time against the base`, times.elsewhere / times.base, 'x', { atMost: 1.5 });
  report('  with a change in every folder', times.beside / times.base, 'x', { atMost: 1.5 });
}
