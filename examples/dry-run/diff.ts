import { type StructuredPatchHunk, structuredPatch } from 'diff';
import { type Colour, lineFor } from './terminal';

/** Finding the shortest diff takes time by the square of the changed lines. Past this many, the whole file is shown. */
const MAX_CHANGED_LINES = 4000;
/** A longer line is minified or generated, and only the part around the edit is shown. */
const MAX_LINE = 1000;
const AROUND_EDIT = 80;

const COLOURS: Readonly<Record<string, Colour>> = { '-': 'red', '+': 'green' };

function wholeFile(before: string, after: string): StructuredPatchHunk {
  const [removed, added] = [structuredPatch('', '', before, '').hunks[0], structuredPatch('', '', '', after).hunks[0]];
  const lines = [...(removed?.lines ?? []), ...(added?.lines ?? [])];
  return { oldStart: 1, oldLines: removed?.oldLines ?? 0, newStart: 1, newLines: added?.newLines ?? 0, lines };
}

function clip(line: string, column: number): string {
  if (line.length <= MAX_LINE) return line;
  const [start, end] = [Math.max(1, column - AROUND_EDIT), column + AROUND_EDIT];
  return `${line[0]}${start > 1 ? '[...]' : ''}${line.slice(start, end)}${end < line.length ? '[...]' : ''}`;
}

function range(start: number, count: number): string {
  return `${count === 0 ? start - 1 : start},${count}`;
}

/** Prints a unified diff of one file, in which `find` was replaced. */
export function printDiff(path: string, before: string, after: string, find: string): void {
  const line = (text: string, colour?: Colour): string => lineFor(process.stdout, text, colour);
  const patch = structuredPatch('', '', before, after, '', '', { context: 3, maxEditLength: MAX_CHANGED_LINES });
  // A tab tells `patch` where a name with spaces ends.
  const name = path.includes(' ') ? `${path}\t` : path;
  const output = [line(`--- a${name}`, 'bold'), line(`+++ b${name}`, 'bold')];
  for (const { oldStart, oldLines, newStart, newLines, lines } of patch?.hunks ?? [wholeFile(before, after)]) {
    output.push(line(`@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@`, 'cyan'));
    // Each added line starts to differ where the removed line that it stands for held the text.
    const columns = lines.filter((text) => text[0] === '-').map((text) => text.indexOf(find, 1));
    const seen = { '-': 0, '+': 0 };
    for (const text of lines) {
      const sign = text.charAt(0);
      const column = sign === '-' || sign === '+' ? columns[seen[sign]++] : 0;
      // The CR of a CRLF is harmless, and `patch` needs it.
      const end = text.endsWith('\r') ? '\r' : '';
      output.push(line(clip(text.slice(0, text.length - end.length), column ?? 0), COLOURS[sign]) + end);
    }
  }
  process.stdout.write(`${output.join('\n')}\n`);
}
