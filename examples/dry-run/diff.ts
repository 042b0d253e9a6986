// Prints a sandbox's patch for a person: coloured, harmless to a terminal, and with very long lines cut.
import { type Colour, lineFor } from './terminal';

/** A longer line is minified or generated, and only the part around the edit is shown. */
const MAX_LINE = 1000;
const AROUND_EDIT = 80;

const COLOURS: Readonly<Record<string, Colour>> = { '-': 'red', '+': 'green', '@': 'cyan' };

function clip(line: string, column: number): string {
  if (line.length <= MAX_LINE) return line;
  const [start, end] = [Math.max(1, column - AROUND_EDIT), column + AROUND_EDIT];
  return `${line[0]}${start > 1 ? '[...]' : ''}${line.slice(start, end)}${end < line.length ? '[...]' : ''}`;
}

/** `patch` is one in which `find` was replaced. */
export function printPatch(patch: string, find: string): void {
  // Each added line starts to differ where the removed line that it stands for held the text.
  let columns: number[] = [];
  let isHeader = true;
  const output = patch
    .split('\n')
    .slice(0, -1)
    .map((text) => {
      const sign = text.charAt(0);
      if (sign === '@' || text.startsWith('diff ')) [isHeader, columns] = [sign !== '@', []];
      if (isHeader) return `${lineFor(process.stdout, text, 'bold')}\n`;
      if (sign === '-') columns.push(text.indexOf(find, 1));
      const column = sign === '-' ? columns.at(-1) : sign === '+' ? columns.shift() : 0;
      // The CR of a CRLF is harmless, and `git apply` needs it.
      const end = text.endsWith('\r') ? '\r' : '';
      return `${lineFor(process.stdout, clip(text.slice(0, text.length - end.length), column ?? 0), COLOURS[sign])}${end}\n`;
    });
  process.stdout.write(output.join(''));
}
