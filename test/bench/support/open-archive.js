// Opens the tar that is named on the command line, and prints the time, the added memory and any error's code.
import { TarFs } from 'stratafs/tar';

const before = process.memoryUsage.rss();
const began = performance.now();
const { code } = await TarFs.open(process.argv[2]).catch((error) => error);
const added = process.resourceUsage().maxRSS * 1024 - before;
console.log(JSON.stringify({ ms: performance.now() - began, added, code }));
