export { createReadStream, createWriteStream, toNodeFs } from '../node/to-node-fs';
