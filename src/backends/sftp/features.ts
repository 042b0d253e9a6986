// Finds out what a server can do, from its answers to requests about a name that does not exist. Nothing is changed.
import type { InputAttributes, Stats } from 'ssh2';
import { type Capabilities, DISK } from '../../core/capabilities';
import { randomName } from '../../core/paths';
import { type Request, type Session, STATUS, statusOf } from './session';

export interface Features {
  readonly capabilities: Capabilities;
  /** Whether a kernel judges each request. A gateway to other storage may do as it is told, whatever is in the way. */
  readonly hasKernel: boolean;
  /** Whether it has any rename. */
  readonly renames: boolean;
  /** Whether a path may lead through a link, even if none can be made. */
  readonly holdsLinks: boolean;
  /** Whether it shows a bucket as it is: any name that is no object passes for a folder, and only objects keep one. */
  readonly showsBucket: boolean;
}

const OK = 0;
const WINDOWS: Partial<Capabilities> = {
  posixNames: false,
  caseSensitive: false,
  permissions: false,
  owners: false,
  liveHandles: false,
};

/** What the server's greeting and its list of extensions promise. */
export function announced(session: Session): Capabilities {
  return Object.freeze({
    ...DISK,
    sync: false,
    watch: false,
    hardLinks: session.has('hardlink'),
    atomicRename: session.has('posix-rename'),
    fsync: session.has('fsync'),
    ...(/windows/i.test(session.greeting) && WINDOWS),
  });
}

/** Awaits all of `questions` at once. */
async function answers<T extends object>(questions: T): Promise<{ [Name in keyof T]: Awaited<T[Name]> }> {
  const pairs = Object.entries(questions).map(async ([name, question]) => [name, await question]);
  return Object.fromEntries(await Promise.all(pairs));
}

/** Asks about a name in `dir`: the root, or the home folder for a login that is locked out of the root. */
export async function detectFeatures(session: Session, dir: '/' | '' = '/'): Promise<Features> {
  const can = announced(session);
  const missing = `${dir}.${randomName()}.tmp`;
  const [here, there] = [`${missing}/a`, `${missing}/b`];
  const statusOrThrow = (error: unknown): Promise<number> | number => statusOf(error) ?? Promise.reject(error);
  const status = <T>(request: Request<T>): Promise<number> => session.send(request).then(() => OK, statusOrThrow);
  const setting = (attributes: InputAttributes): Promise<number> =>
    status((sftp, answer) => sftp.setstat(here, attributes, answer));
  const finding = (path: string): Promise<number> => status<Stats>((sftp, answer) => sftp.stat(path, answer));
  const said = await answers({
    home: session.send<string>((sftp, answer) => sftp.realpath('.', answer)).catch(statusOrThrow),
    root: session.send<Stats>((sftp, answer) => sftp.stat('/', answer)).catch(statusOrThrow),
    missing: finding(missing),
    // A kernel cannot come back out of a folder that is not there.
    dots: finding(`${missing}/..`),
    backslash: finding('/.\\.'),
    mode: setting({ mode: 0o600 }),
    owner: setting({ uid: 1, gid: 1 }),
    times: setting({ atime: 1, mtime: 1 }),
    size: setting({ size: 1 }),
    readlink: status<string>((sftp, answer) => sftp.readlink(here, answer)),
    symlink: status((sftp, answer) => sftp.symlink(here, there, answer)),
    rename: status((sftp, answer) => sftp.rename(here, there, answer)),
    hardlink: can.hardLinks && status((sftp, answer) => sftp.ext_openssh_hardlink(here, there, answer)),
    posixRename: can.atomicRename && status((sftp, answer) => sftp.ext_openssh_rename(here, there, answer)),
  });

  // A login that may change nothing here is denied everything, which says nothing about the server.
  const isLockedOut = said.rename === STATUS.DENIED && said.symlink === STATUS.DENIED;
  if (isLockedOut && dir === '/') return detectFeatures(session, '');
  // A server that carries a request out has to notice that the name is missing.
  const works = (answer: number | false): boolean =>
    answer !== false && answer !== OK && answer !== STATUS.UNSUPPORTED && (answer !== STATUS.DENIED || isLockedOut);
  const hasDrive = /^\/?[a-z]:(?:[/\\]|$)/i.test(String(said.home));
  const isWindows = !can.posixNames || hasDrive || (said.backslash === OK && said.missing !== OK);
  // Windows too drops `missing/..` from a path unseen.
  const hasKernel = isWindows || said.dots !== OK;
  const renames = said.rename !== STATUS.UNSUPPORTED;
  const showsBucket = !hasKernel && !renames && typeof said.root === 'object' && (said.root.mode & 0o777) === 0;
  const symlinks = said.symlink !== STATUS.UNSUPPORTED && said.symlink !== OK;
  const capabilities = Object.freeze({
    ...can,
    symlinks,
    hardLinks: works(said.hardlink),
    permissions: works(said.mode),
    owners: works(said.owner),
    times: works(said.times),
    atomicRename: works(said.posixRename),
    atomicWrite: showsBucket,
    atomicCreate: hasKernel,
    randomWrite: hasKernel || works(said.size),
    truncate: works(said.size),
    liveHandles: hasKernel,
    ...(isWindows && WINDOWS),
  });
  return {
    capabilities,
    hasKernel,
    renames,
    showsBucket,
    holdsLinks: symlinks || said.readlink === STATUS.NO_SUCH_FILE,
  };
}
