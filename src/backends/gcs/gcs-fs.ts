// The public class for Google Cloud Storage. It is the shared object-store driver over `GcsStore`.

import type { Bucket } from '@google-cloud/storage';
import { Fs } from '../../core/api/fs';
import { checkOptions, wrongType } from '../../core/arguments';
import { refuseOptions, refuseRestrictions } from '../../core/unsafe-options';
import { warnOfUnknown } from '../../core/warnings';
import { openBucket } from '../object-store/bucket';
import { ObjectDriver } from '../object-store/driver';
import { GcsStore } from './store';

/** The options of {@link GcsFs}. */
export interface GcsFsOptions {
  /** From `storage.bucket(name)`. The credentials, retries and timeouts of its client apply. */
  readonly bucket: Bucket;
  /** The folder in the bucket that becomes `/`. It need not exist. Default: the whole bucket. */
  readonly prefix?: string | undefined;
}

/**
 * A bucket of Google Cloud Storage as a filesystem. It cannot block, and has no links, modes or appends.
 *
 * @example
 * ```ts no-run
 * import { Storage } from '@google-cloud/storage';
 * const fs = new GcsFs({ bucket: new Storage().bucket('reports'), prefix: 'team-a' });
 * await fs.writeFile('/q1.csv', 'month,total\n');
 * ```
 */
export class GcsFs extends Fs<false> {
  constructor(options: GcsFsOptions) {
    const { bucket, prefix } = checkOptions(options);
    if (typeof bucket?.getFiles !== 'function') throw wrongType('bucket', 'a Bucket of @google-cloud/storage', bucket);
    refuseRestrictions(options, 'use prefix');
    refuseOptions(options, ['encryption', 'kmsKeyName'], 'the key comes from storage.bucket(name, { kmsKeyName })');
    warnOfUnknown('GcsFs', options, ['bucket', 'prefix']);
    super(new ObjectDriver('GcsFs', openBucket(new GcsStore(bucket), prefix, true)));
  }
}
