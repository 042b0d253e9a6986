export { SftpFs, type SftpFsOptions } from '../backends/sftp/sftp-fs';
