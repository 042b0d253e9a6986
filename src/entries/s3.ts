export { S3Fs, type S3FsOptions } from '../backends/s3/s3-fs';
