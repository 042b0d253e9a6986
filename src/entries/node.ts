export { type FromNodeFsOptions, fromNodeFs, type NodeFsLike } from '../backends/node-like/from-node-fs';
export { createReadStream, createWriteStream, toNodeFs } from '../node/to-node-fs';
