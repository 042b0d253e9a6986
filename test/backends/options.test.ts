// Options that the remote stores, the archives and `copy` do not have.

import { copy, MemMapFs, memFile } from 'stratafs';
import { GcsFs } from 'stratafs/gcs';
import { OpfsFs } from 'stratafs/opfs';
import { S3Fs } from 'stratafs/s3';
import { SftpFs } from 'stratafs/sftp';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import { afterEach, expect, test, vi } from 'vitest';
import { craftTar } from './tar/craft';
import { craftZip } from './zip/craft';

const files = () => MemMapFs.from({ '/f': 'new' });
// The constructors send nothing, so the clients need only their shape.
const CALLS = {
  copy: (options) => copy(files(), '/', new MemMapFs(), '/', options),
  writeZip: (options) => writeZip(files(), '/', memFile(''), options),
  writeTar: (options) => writeTar(files(), '/', memFile(''), options),
  'ZipFs.open': (options) => ZipFs.open(craftZip([{ name: 'f' }]), options),
  'TarFs.open': (options) => TarFs.open(craftTar([{ name: 'f' }]), options),
  S3Fs: async (options) => new S3Fs({ client: { send() {} }, bucket: 'b', ...options }),
  GcsFs: async (options) => new GcsFs({ bucket: { getFiles() {} }, ...options }),
  OpfsFs: async (options) => new OpfsFs({ kind: 'directory' }, options),
  SftpFs: async (options) => new SftpFs({ opendir() {} }, options),
};

afterEach(() => vi.restoreAllMocks());

test.each([
  ['copy', { dereference: true }],
  ['writeZip', { gzip: true }],
  ['writeTar', { store: ['*'] }],
  ['ZipFs.open', { scratch: new MemMapFs() }],
  ['TarFs.open', { password: 'a secret' }],
  ['S3Fs', { region: 'x' }],
  ['GcsFs', { storageClass: 'x' }],
  ['OpfsFs', { create: true }],
  ['SftpFs', { host: 'x' }],
])('%s warns once of an option that it lacks', async (name, options) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  for (const _ of [1, 2]) await CALLS[name](options);
  const message = expect.stringContaining(`${name} ignores the option "${Object.keys(options)}"`);
  expect(warn.mock.calls).toEqual([[message, { code: 'STRATAFS_IGNORED_ARGUMENT' }]]);
});

test.each([
  ['copy', { filter: () => false }, 'FilterFs'],
  ['writeZip', { password: 'a secret' }, 'not be encrypted'],
  ['writeZip', { exclude: ['.env'] }, 'FilterFs'],
  ['writeTar', { filter: () => false }, 'FilterFs'],
  ['S3Fs', { root: 'team' }, 'use prefix'],
  ['S3Fs', { encryption: { type: 'aws:kms', kmsKeyId: 'a secret' } }, 'keyId'],
  ['S3Fs', { encryption: { type: 'AES256', key: 'a secret' } }, 'only type'],
  ['GcsFs', { readOnly: true }, 'ReadOnlyFs'],
  ['GcsFs', { encryption: { type: 'customer' } }, 'kmsKeyName'],
  ['OpfsFs', { readOnly: true }, 'ReadOnlyFs'],
  ['SftpFs', { root: '/srv' }, 'BasePathFs'],
  ['SftpFs', { prefix: '/srv' }, 'BasePathFs'],
])('%s refuses %o, since to go on would expose data', async (name, options, advice) => {
  const error = await CALLS[name](options).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'ERR_INVALID_ARG_VALUE', message: expect.stringContaining(advice) });
  expect(error.message).not.toContain('a secret');
});

test.each([{ force: false }, { overwrite: false }, { errorOnExist: true }, { dryRun: true }])(
  'copy refuses %o, and replaces nothing',
  async (options) => {
    const target = MemMapFs.from({ '/f': 'old' });
    await expect(copy(files(), '/', target, '/', options)).rejects.toMatchObject({ code: 'ERR_INVALID_ARG_VALUE' });
    expect(target.toJSON()).toEqual({ '/f': 'old' });
  },
);

test('options that ask for what copy does anyway get no warning', async () => {
  const warn = vi.spyOn(process, 'emitWarning');
  await CALLS.copy({ recursive: true, force: true, preserveTimestamps: true, filter: undefined });
  expect(warn).not.toHaveBeenCalled();
});
