import type { SFTPWrapper } from 'ssh2';
import { Fs } from '../../core/api/fs';
import { wrongType } from '../../core/arguments';
import { SftpDriver } from './driver';
import { Session } from './session';

/** The files of an SFTP server, from its root. Some capabilities depend on the extensions that it announces. */
export class SftpFs extends Fs<false> {
  /** `sftp` is what ssh2's `client.sftp()` gives. It stays the caller's: `close` leaves it open. */
  constructor(sftp: SFTPWrapper) {
    if (typeof sftp?.opendir !== 'function') throw wrongType('sftp', "the session from ssh2's client.sftp()", sftp);
    super(new SftpDriver(new Session(sftp)));
  }
}
