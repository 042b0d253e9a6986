// Loads a codec's package when it is first needed. It blocks, so that blocking reads can do it too.
import { createRequire } from 'node:module';
import { asBytes } from '../../../core/bytes';
import { codeOf, DriverError } from '../../../core/driver-error';
import { runSync } from '../../../core/task';
import { OsDriver } from '../../os/driver';

/** The versions are those of package.json. They are exact because the codecs reach below each package's wrapper. */
export const CODEC_PACKAGES = {
  'lzma-purejs': '0.9.3',
  'node-liblzma': '4.0.2',
  'seek-bzip': '2.0.0',
  'xz-decompress': '0.2.3',
  'zlib-streams': '1.0.4',
  zstddec: '0.3.4',
} as const;

type PackageName = keyof typeof CODEC_PACKAGES;

function fromPackage<T>(name: PackageName, load: (require: NodeJS.Require) => T): T {
  try {
    return load(createRequire(typeof __filename === 'string' ? __filename : import.meta.url));
  } catch (cause) {
    if (!['MODULE_NOT_FOUND', 'ERR_PACKAGE_PATH_NOT_EXPORTED'].includes(String(codeOf(cause)))) throw cause;
    const detail = `this compression needs another package: npm install --ignore-scripts ${name}@${CODEC_PACKAGES[name]}`;
    throw new DriverError('ENOTSUP', { detail, cause });
  }
}

export function requirePackage(name: PackageName): unknown {
  return fromPackage(name, (require) => require(name));
}

/** The bytes of a file that the package exports. */
export function readExport(name: PackageName, subpath = ''): Buffer {
  const path = fromPackage(name, (require) => require.resolve(subpath ? `${name}/${subpath}` : name));
  return asBytes(runSync(new OsDriver().readFile(path)));
}
