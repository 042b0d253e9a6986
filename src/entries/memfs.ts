export { MemfsFs } from '../backends/memfs/memfs-fs';
