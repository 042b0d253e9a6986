// Windows' spellings of a path, and the portable form that stands for them: `C:\a` is `/C:/a`, and
// `\\server\share\a` is `/UNC/server/share/a`.

const DEVICE_PREFIX = /^\/\/[?.]\/(?:(UNC)(?=\/)|(?=[a-z]:))/i;
const SHARE = /^\/\/[^/]+\/+[^/]/;
const DRIVE = /^[a-z]:/i;
const VOLUME = /^\/(?:[a-z]:|UNC\/+[^/]+\/+[^/]+)(?=\/|$)/i;

/**
 * The portable form of a path as Windows spells it. A path without a drive stays without one, a relative path stays
 * relative, and dots stay. `C:a` is taken to start at the root of its drive.
 */
export function fromWindowsPath(path: string): string {
  const slashed = path.replaceAll('\\', '/').replace(DEVICE_PREFIX, (_, unc) => (unc ? '/' : ''));
  if (SHARE.test(slashed)) return `/UNC${slashed.slice(1)}`.replace(/^((?:\/+[^/]+){3})\/+$/, '$1');
  if (!DRIVE.test(slashed)) return slashed;
  const rest = slashed.slice(2).replace(/^\/+/, '');
  return `/${slashed.slice(0, 2).toUpperCase()}${rest && `/${rest}`}`;
}

/** The drive or share that a portable path starts with, such as `/C:`, or `''` if it has none. */
export function volumeOf(path: string): string {
  return VOLUME.exec(path)?.[0] ?? '';
}

/** A portable path as Windows spells it. Its names are not checked. */
export function toWindowsPath(path: string): string {
  const volume = volumeOf(path);
  const start = volume.length > 3 ? `/${volume.slice(4)}` : volume.slice(1);
  return (start + (path.slice(volume.length) || '/')).replaceAll('/', '\\');
}

/**
 * The portable path `path` from the root of its volume, without dots or stray slashes. Windows works this out from
 * the text alone, and `..` never leaves a volume. `cwd` is where a path without a volume starts.
 */
export function resolveWindowsPath(path: string, cwd: string): string {
  let whole = path;
  if (!volumeOf(path)) whole = path.startsWith('/') ? volumeOf(cwd) + path : `${cwd}/${path}`;
  const volume = volumeOf(whole);
  const names = [volume.length === 3 ? volume.toUpperCase() : volume.replace(/\/+/g, '/')];
  for (const name of whole.slice(volume.length).split('/')) {
    if (name === '..') names.length = Math.max(1, names.length - 1);
    else if (name !== '' && name !== '.') names.push(name);
  }
  return names.join('/');
}
