// Keeps arguments and variables that name the real folder from leading a program out of its temp copy.
import { toHost } from '../host';

/** What may come before a path in an argument: its start, a separator, a one-letter option, or a file URL's scheme. */
const BEFORE = String.raw`(?<=^|^-\w|[\s=:;,'"(<>|&@]|file://)`;
const AFTER = String.raw`(?=$|[\\/\s:;,'")<>|&])`;

const literally = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** A function that replaces each whole path in `roots`, wherever a text has it, with `copy`. */
export function redirector(roots: readonly string[], copy: string): (text: string) => string {
  const spellings = roots.filter((root) => root !== '/').map((root) => literally(toHost(root)));
  if (spellings.length === 0) return (text) => text;
  const pattern = new RegExp(`${BEFORE}(?:${spellings.join('|')})${AFTER}`, 'g');
  return (text) => text.replace(pattern, () => toHost(copy));
}
