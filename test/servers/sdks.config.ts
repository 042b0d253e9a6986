// The usual test settings, with the SDKs taken from the folder that STRATAFS_SDKS names.
import { createRequire } from 'node:module';
import { mergeConfig } from 'vitest/config';
import usual from '../../vitest.config.ts';

const { resolve } = createRequire(`${process.env.STRATAFS_SDKS}/`);
const SDKS = ['@aws-sdk/client-s3', '@google-cloud/storage', 'google-auth-library', 'ssh2'];

export default mergeConfig(usual, {
  resolve: { alias: SDKS.map((name) => ({ find: new RegExp(`^${name}$`), replacement: resolve(name) })) },
});
