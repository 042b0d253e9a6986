export { S3Fs } from '../backends/s3/s3-fs';
export type { S3Encryption, S3FsOptions } from '../backends/s3/settings';
