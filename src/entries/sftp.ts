export { SftpFs } from '../backends/sftp/sftp-fs';
