import { BasePathFs, type Fs, MemMapFs, OsFs } from 'stratafs';
import { UsageError, type Values } from './flags';
import { claimFolder } from './format';
import type { Log } from './log';
import { attempt } from './run';

export const S3_FLAGS = {
  's3-bucket': { help: 'the bucket, which must exist; credentials come from the usual AWS settings' },
  's3-prefix': { help: 'the folder in the bucket (default: all of it)' },
  's3-endpoint': { help: "the URL of a service other than Amazon's" },
  's3-region': { help: 'the region (default $AWS_REGION, or us-east-1)' },
};

type FsFlags = Values<typeof S3_FLAGS> & { readonly dir: string };

/** Something in use, and the way to let go of the connections behind it. */
export interface Opened<T> extends Disposable {
  readonly value: T;
}

/** The filesystem for a storage type, checked to be reachable and not to be marked with another `format`. */
export async function openFs(type: string, flags: FsFlags, format: string): Promise<Opened<Fs>> {
  if (type === 's3') return openS3(flags, format);
  return { value: type === 'disk' ? await openDisk(flags.dir, format) : new MemMapFs(), [Symbol.dispose]() {} };
}

/** Whoever gives `--dir` expects to find data there, and must be told if none will be. */
export function warnOfUnusedFlags(type: string, given: ReadonlySet<string>, log: Log): void {
  for (const [flag, needed] of Object.entries({ dir: 'disk', 'db-addr': 'redis', 's3-bucket': 's3' })) {
    if (given.has(flag) && type !== needed) log(`--${flag} is not used, since the storage type is ${type}`);
  }
}

async function openDisk(dir: string, format: string): Promise<Fs> {
  if (dir === '') throw new UsageError('--dir must not be empty');
  const disk = new OsFs();
  await attempt(`use the folder ${dir}`, () => claimFolder(disk, dir, format));
  return new BasePathFs(disk, dir);
}

async function openS3(flags: FsFlags, format: string): Promise<Opened<Fs>> {
  const { 's3-bucket': bucket, 's3-prefix': prefix, 's3-endpoint': endpoint, 's3-region': region } = flags;
  if (!bucket) throw new UsageError('the storage type s3 needs --s3-bucket');
  if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint))) {
    throw new UsageError('--s3-endpoint must be an http or https URL');
  }
  // The SDK is large, so only those who choose it load it.
  const { openBucket } = await import('./s3');
  const opened = openBucket({ bucket, prefix, endpoint, region });
  try {
    await attempt(`use the bucket ${bucket}`, () => claimFolder(opened.value, '/', format));
    return opened;
  } catch (error) {
    opened[Symbol.dispose]();
    throw error;
  }
}
