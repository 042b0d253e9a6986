import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const SAMPLE = { find: 'MAX_WHOLE_FILE', replace: 'MAX_READ_BYTES' };

export const HELP = `Finds and replaces text across a folder, in a sandbox, and prints the diff.

Usage: npm start -- [folder] [flags]

  folder            default: this checkout
  --find TEXT       the text to find, taken literally
  --replace TEXT    what to put in its place; --replace= deletes it
  --glob PATTERN    the files to edit; may be repeated (default: ** and so no hidden file)
  --ignore PATTERN  files and folders to leave out; may be repeated
  --only PATH       show and commit only this file or folder; may be repeated
  --commit          write the changes to the disk
  -h, --help        show this text

Without --find, it renames ${SAMPLE.find} to ${SAMPLE.replace}.
.git is always left out, and node_modules is unless the folder or a --glob names it.`;

export interface Options {
  readonly folder: string;
  readonly find: string;
  readonly replace: string;
  readonly globs: readonly string[];
  readonly ignore: readonly string[];
  /** Undefined for all. */
  readonly paths: readonly string[] | undefined;
  readonly commit: boolean;
}

/** Undefined if help is asked for. Throws on a mistake. */
export function parseOptions(args: string[]): Options | undefined {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      find: { type: 'string' },
      replace: { type: 'string' },
      glob: { type: 'string', multiple: true },
      ignore: { type: 'string', multiple: true },
      only: { type: 'string', multiple: true },
      commit: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return undefined;
  const [folder, extra] = positionals;
  if (extra !== undefined) throw new Error('give one folder at most, and put patterns in quotes');
  if ((values.find === undefined) !== (values.replace === undefined))
    throw new Error('--find and --replace go together');
  if (values.find === '' || folder === '') throw new Error('neither --find nor the folder can be empty');

  const globs = values.glob ?? [folder === undefined && values.find === undefined ? 'src/**' : '**'];
  // npm runs scripts in the package's folder, and says in INIT_CWD where it was called from.
  const root = resolve(process.env.INIT_CWD ?? '.', folder ?? CHECKOUT);
  const wantsModules =
    root.split(sep).includes('node_modules') ||
    globs.some((pattern) => pattern.includes('node_modules') && !pattern.startsWith('!'));
  return {
    folder: root,
    find: values.find ?? SAMPLE.find,
    replace: values.replace ?? SAMPLE.replace,
    globs,
    ignore: ['**/.git', ...(wantsModules ? [] : ['**/node_modules']), ...(values.ignore ?? [])],
    paths: values.only,
    commit: values.commit ?? false,
  };
}
