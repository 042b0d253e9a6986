// Times a whole test with one contender: write 60 files, build them, check the result, clean up. It has a process to
// itself, because a mock patches node:fs and hooks promises, which would slow its peers. Each message asks for some rounds.
import assert from 'node:assert/strict';
import nodeFs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const [contender, form, place] = process.argv.slice(2);
const FILES = 60;
const sources = Array.from({ length: FILES }, (_, n) => [
  `app/part${n % 6}/module${n}.js`,
  `export const n = ${n};\n`.repeat(20),
]);
const filesAt = (root) => Object.fromEntries(sources.map(([path, text]) => [join(root, path), text]));

function buildSync(fs, from, to) {
  fs.mkdirSync(to, { recursive: true });
  for (const name of fs.readdirSync(from)) {
    const [source, target] = [`${from}/${name}`, `${to}/${name}`];
    if (fs.statSync(source).isDirectory()) buildSync(fs, source, target);
    else if (!fs.existsSync(target)) fs.writeFileSync(target, `// built\n${fs.readFileSync(source, 'utf8')}`);
  }
}

async function build({ promises }, from, to) {
  await promises.mkdir(to, { recursive: true });
  for (const name of await promises.readdir(from)) {
    const [source, target] = [`${from}/${name}`, `${to}/${name}`];
    if ((await promises.stat(source)).isDirectory()) await build({ promises }, source, target);
    else await promises.writeFile(target, `// built\n${await promises.readFile(source, 'utf8')}`);
  }
}

const root = place === 'cwd' ? process.cwd() : '/project';
const files = filesAt(root);

async function mocking(options, looks = false) {
  const { mockFs } = await import('stratafs/testing');
  return () => {
    const mock = mockFs(files, options);
    if (looks) assert.ok(mock.fs);
    return { fs: nodeFs, root, end: mock.restore };
  };
}

const CONTENDERS = {
  mockFs: () => mocking(),
  // A look at `mock.fs`, like a change to a real file, brings in the overlays.
  overlays: () => mocking({}, true),
  hideDisk: () => mocking({ hideDisk: true }),
  async memfs() {
    const { memfs } = await import('memfs');
    return () => ({ fs: memfs(files).fs, root, end() {} });
  },
  disk: () => () => {
    const root = nodeFs.mkdtempSync(join(tmpdir(), 'stratafs-'));
    for (const [path, text] of Object.entries(filesAt(root))) {
      nodeFs.mkdirSync(dirname(path), { recursive: true });
      nodeFs.writeFileSync(path, text);
    }
    return { fs: nodeFs, root, end: () => nodeFs.rmSync(root, { recursive: true }) };
  },
};

const begin = await CONTENDERS[contender]();

async function timeTest() {
  const start = performance.now();
  const { fs, root, end } = begin();
  await (form === 'sync' ? buildSync : build)(fs, `${root}/app`, `${root}/built`);
  assert.equal(fs.readdirSync(`${root}/built/part5`).length, FILES / 6);
  assert.ok(fs.readFileSync(`${root}/built/part5/module59.js`, 'utf8').startsWith('// built\nexport const n = 59'));
  end();
  return performance.now() - start;
}

process.on('message', async (rounds) => {
  const times = [];
  while (times.length < rounds) times.push(await timeTest());
  process.send(times);
});
process.send([]);
