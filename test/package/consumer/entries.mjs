// Every entry point loads, in both formats, with none of the optional peers installed.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const NEED_THEIR_PEER = ['./vitest', './jest', './memfs', './s3', './just-bash', './package.json'];

for (const subpath of Object.keys(require('stratafs/package.json').exports)) {
  if (NEED_THEIR_PEER.includes(subpath)) continue;
  const name = `stratafs${subpath.slice(1)}`;
  require(name);
  await import(name);
  console.log(`${name} loads`);
}
