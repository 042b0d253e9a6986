import { FsError, fileContainsSync, globSync, type SyncFs } from 'stratafs';
import type { Options } from './options';
import { replaceIn, spellingsOf, textOf } from './text';

const MAX_MEBIBYTES = 64;

export interface Outcome {
  searched: number;
  /** Files that seem to hold the text and were not edited, each with the reason. */
  readonly leftAlone: string[];
  readonly failures: string[];
}

/** Edits the files in `sandbox`. One that is found by two paths, through a link, is edited once. */
export function editTree(sandbox: SyncFs, { find, replace, globs, ignore }: Options): Outcome {
  const outcome: Outcome = { searched: 0, leftAlone: [], failures: [] };
  const spellings = spellingsOf(find);
  const seen = new Set<string>();

  function edit(path: string): void {
    const { type, size } = sandbox.lstatSync(path);
    if (type !== 'file') return;
    outcome.searched++;
    if (!fileContainsSync(sandbox, path, ...spellings)) return;
    const real = sandbox.realpathSync(path);
    if (seen.has(real)) return;
    seen.add(real);
    const isTooLarge = size > MAX_MEBIBYTES * 2 ** 20;
    const text = isTooLarge ? undefined : textOf(sandbox.readFileSync(path));
    if (text === undefined) {
      outcome.leftAlone.push(`${path} (${isTooLarge ? `over ${MAX_MEBIBYTES} MiB` : 'binary, or not UTF-8'})`);
      return;
    }
    const edited = replaceIn(text, find, replace);
    if (edited !== text) sandbox.writeFileSync(path, edited);
  }

  for (const path of globSync(sandbox, globs, { ignore })) {
    try {
      edit(path);
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      outcome.failures.push(error.message);
    }
  }
  return outcome;
}
