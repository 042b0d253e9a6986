import type { Fs } from 'stratafs';

export function isNotFound(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}

/** A file's text, or undefined if there is no such file. */
export async function readIfThere(fs: Fs, path: string): Promise<string | undefined> {
  try {
    return await fs.readFile(path, 'utf8');
  } catch (error) {
    if (isNotFound(error)) return undefined;
    throw error;
  }
}

/** Makes `dir` if need be and marks it as holding `format`, both durably. Refuses a folder that has another mark. */
export async function claimFolder(fs: Fs, dir: string, format: string): Promise<void> {
  const path = `${dir.replace(/\/$/, '')}/.format`;
  const found = (await readIfThere(fs, path))?.trim();
  if (found === undefined) await fs.writeFile(path, `${format}\n`, { parents: true, atomic: true });
  else if (found !== format) throw new Error(`it holds the format "${found}", and this program reads "${format}"`);
}
