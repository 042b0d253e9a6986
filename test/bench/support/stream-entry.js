// Streams /huge out of an archive in a fresh process. Prints the memory that took, and the time of each half.
import { TarFs } from 'stratafs/tar';
import { ZipFs } from 'stratafs/zip';

const [path, form] = process.argv.slice(2);
const before = process.memoryUsage.rss();
const archive = await (path.endsWith('.zip') ? ZipFs : TarFs).open(path);
const file = await archive.open('/huge');
const { size } = await file.stat();

function* blocking() {
  const buffer = Buffer.alloc(64 * 1024);
  for (let count = file.readSync(buffer); count > 0; count = file.readSync(buffer)) yield buffer.subarray(0, count);
}

const start = performance.now();
let bytes = 0;
let peak = before;
let firstHalfMs;
let chunks = 0;
for await (const chunk of form === 'blocking' ? blocking() : file.readable) {
  bytes += chunk.length;
  if (chunks++ % 16 === 0) peak = Math.max(peak, process.memoryUsage.rss());
  if (bytes >= size / 2) firstHalfMs ??= performance.now() - start;
}
const secondHalfMs = performance.now() - start - firstHalfMs;
console.log(JSON.stringify({ bytes, added: peak - before, firstHalfMs, secondHalfMs }));
