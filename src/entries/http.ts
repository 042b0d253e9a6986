export { HttpFs } from '../http/http-fs';
export type { HttpFsOptions } from '../http/settings';
