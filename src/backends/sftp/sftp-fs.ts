// The public class for SFTP, and its options.

import type { SFTPWrapper } from 'ssh2';
import { finishAsync } from '../../core/api/boundary';
import { driverOf, Fs } from '../../core/api/fs';
import { checkOptions, wrongType, wrongValue } from '../../core/arguments';
import { type Capabilities, DISK } from '../../core/capabilities';
import { refuseOptions, refuseRestrictions } from '../../core/unsafe-options';
import { warnOfUnknown } from '../../core/warnings';
import { SftpDriver } from './driver';
import { Connection } from './server';

const FIXED = ['sync', 'watch', 'writable'] as const;

/** The options of {@link SftpFs}. */
export interface SftpFsOptions {
  /** What the server is known to have or to lack. It overrides what is found out by asking. */
  readonly capabilities?: Partial<Omit<Capabilities, (typeof FIXED)[number]>> | undefined;
}

function checkStated(options: SftpFsOptions | undefined): Partial<Capabilities> {
  const stated = Object.entries(checkOptions(checkOptions(options).capabilities, 'capabilities'));
  refuseRestrictions(options ?? {}, 'use BasePathFs');
  refuseOptions(options ?? {}, ['prefix'], 'it confines nothing; use BasePathFs');
  warnOfUnknown('SftpFs', options ?? {}, ['capabilities']);
  for (const [name, value] of stated) {
    if (!Object.hasOwn(DISK, name) || FIXED.some((fixed) => fixed === name)) {
      throw wrongValue('capabilities', 'keyed by capabilities that depend on the server', name);
    }
    if (typeof value !== 'boolean') throw wrongType(`capabilities.${name}`, 'a boolean', value);
  }
  return Object.fromEntries(stated);
}

/** The files of an SFTP server, from its root. */
export class SftpFs extends Fs<false> {
  /**
   * `sftp` is what ssh2's `client.sftp()` gives. It stays the caller's: `close` leaves it open.
   * `capabilities` holds what the server announces, until the first call has found out what it really does.
   */
  constructor(sftp: SFTPWrapper, options?: SftpFsOptions) {
    if (typeof sftp?.opendir !== 'function') throw wrongType('sftp', "the session from ssh2's client.sftp()", sftp);
    super(new SftpDriver(Connection.of(sftp), checkStated(options)));
  }

  /** As the constructor, but it first finds out what the server can do. That changes nothing there. */
  static async connect(sftp: SFTPWrapper, options?: SftpFsOptions): Promise<SftpFs> {
    const fs = new SftpFs(sftp, options);
    await finishAsync('connect', '/', () => (driverOf(fs) as SftpDriver).connect());
    return fs;
  }
}
