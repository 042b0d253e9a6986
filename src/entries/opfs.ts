export { OpfsFs } from '../backends/opfs/opfs-fs';
