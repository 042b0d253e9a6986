// The public class for S3. It is the shared object-store driver over `S3Store`.
import { finishAsync } from '../../core/api/boundary';
import { driverOf, Fs } from '../../core/api/fs';
import { openBucket } from '../object-store/bucket';
import { ObjectDriver } from '../object-store/driver';
import { type S3FsOptions, settingsFrom } from './settings';
import { S3Store } from './store';

/**
 * A bucket of Amazon S3, or of a store that speaks its protocol, as a filesystem. It cannot block, and has no links,
 * modes or appends.
 *
 * @example
 * ```ts no-run
 * import { S3Client } from '@aws-sdk/client-s3';
 * const fs = await S3Fs.connect({ client: new S3Client(), bucket: 'reports', prefix: 'team-a' });
 * await fs.writeFile('/q1.csv', 'month,total\n');
 * ```
 */
export class S3Fs extends Fs<false> {
  /** Sends no request. `capabilities.atomicCreate` is false until the store has shown it, unless the options state it. */
  constructor(options: S3FsOptions) {
    const settings = settingsFrom(options);
    super(new ObjectDriver('S3Fs', openBucket(new S3Store(settings), options.prefix, settings.atomicCreate)));
  }

  /**
   * As the constructor, but it first checks that the bucket can be listed, and finds out what the store can do.
   * For that it writes and deletes one empty object, unless the options state the capabilities.
   *
   * @throws EACCES if the login is refused, and ENODEV if the bucket is missing or in another region.
   */
  static async connect(options: S3FsOptions): Promise<S3Fs> {
    const fs = new S3Fs(options);
    await finishAsync('connect', '/', () => (driverOf(fs) as ObjectDriver).probeStore());
    return fs;
  }
}
