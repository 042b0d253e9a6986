// Writes one file's part of a patch, in git's format.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { type StructuredPatchHunk, structuredPatch } from 'diff';
import { decode, sameBytes } from '../../core/bytes';
import { encodeName } from '../../core/name-codec';

/** Finding the shortest diff takes time by the square of the changed lines. Past this many, the whole file is replaced. */
const MAX_CHANGED_LINES = 4000;
const BASE85 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
const BYTES_A_LINE = 52;
/** What would end a name early, act on a terminal, reorder the text around it, or is not UTF-8. */
const NEEDS_ESCAPE = /["\\\p{Cc}\p{Cs}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = {
  '"': '\\"',
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
};

export interface Side {
  /** Absolute. */
  readonly path: string;
  readonly mode: '100644' | '100755' | '120000';
  readonly content: Uint8Array;
}

/** git takes no patch that reaches into a repository's own folder. */
export function isRefusedByGit(path: string): boolean {
  return /\/\.git(\/|$)/i.test(path);
}

/** A line that tells the reader of a change, and that git passes over. */
export function formatOmission(before: string | undefined, after: string | undefined): string {
  const what = !before
    ? 'added'
    : !after
      ? 'removed'
      : before === after
        ? 'modified'
        : `renamed ${quote(before.slice(1))} to`;
  return `# Not in this patch, since git would refuse it: ${what} ${quote((after ?? before ?? '').slice(1))}\n`;
}

/** Empty if git would see no change. */
export function formatFilePatch(before: Side | undefined, after: Side | undefined): string {
  const [from, to] = [(before ?? after) as Side, (after ?? before) as Side];
  const [a, b] = [quote(`a${from.path}`), quote(`b${to.path}`)];
  const [old, now] = [before?.content ?? new Uint8Array(), after?.content ?? new Uint8Array()];
  const isSame = sameBytes(old, now);
  const lines: string[] = [];
  if (!before) lines.push(`new file mode ${to.mode}`);
  else if (!after) lines.push(`deleted file mode ${from.mode}`);
  else if (from.mode !== to.mode) lines.push(`old mode ${from.mode}`, `new mode ${to.mode}`);
  if (from.path !== to.path) {
    if (isSame) lines.push('similarity index 100%');
    lines.push(`rename from ${quote(from.path.slice(1))}`, `rename to ${quote(to.path.slice(1))}`);
  }
  if (!isSame) {
    const isText = [old, now].every((content) => !content.includes(0) && isUtf8(content));
    // A binary patch is checked against the whole ids.
    const ids = [before, after].map((side) => blobId(side).slice(0, isText ? 7 : undefined));
    lines.push(`index ${ids.join('..')}${before && after && from.mode === to.mode ? ` ${to.mode}` : ''}`);
    if (isText) {
      // A tab tells where a name with spaces ends.
      const [minus, plus] = [a, b].map((name) => (name.includes(' ') ? `${name}\t` : name));
      lines.push(`--- ${before ? minus : '/dev/null'}`, `+++ ${after ? plus : '/dev/null'}`);
      lines.push(...hunksOf(decode(old), decode(now)).map(formatHunk));
    } else lines.push('GIT binary patch', literal(now), literal(old));
  }
  return lines.length > 0 ? `diff --git ${a} ${b}\n${lines.join('\n')}\n` : '';
}

function quote(name: string): string {
  const escaped = name.replace(
    NEEDS_ESCAPE,
    (char) =>
      SHORT_ESCAPES[char] ?? Array.from(encodeName(char), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join(''),
  );
  return escaped === name && name === name.trim() ? name : `"${escaped}"`;
}

function blobId(side: Side | undefined): string {
  if (!side) return '0'.repeat(40);
  return createHash('sha1').update(`blob ${side.content.length}\0`).update(side.content).digest('hex');
}

function hunksOf(before: string, after: string): StructuredPatchHunk[] {
  const options = { context: 3, maxEditLength: MAX_CHANGED_LINES };
  const patch = before && after ? structuredPatch('', '', before, after, '', '', options) : undefined;
  if (patch) return patch.hunks;
  const [removed, added] = [allLines('-', before), allLines('+', after)];
  const lines = removed.lines.concat(added.lines);
  return [{ oldStart: 1, oldLines: removed.count, newStart: 1, newLines: added.count, lines }];
}

function allLines(sign: string, text: string): { lines: string[]; count: number } {
  const lines = text.split('\n').map((line) => sign + line);
  if (lines.at(-1) === sign) return { lines: lines.slice(0, -1), count: lines.length - 1 };
  return { lines: lines.concat('\\ No newline at end of file'), count: lines.length };
}

function formatHunk({ oldStart, oldLines, newStart, newLines, lines }: StructuredPatchHunk): string {
  const range = (start: number, count: number): string =>
    count === 1 ? `${start}` : `${count ? start : start - 1},${count}`;
  return `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@\n${lines.join('\n')}`;
}

/** The whole content, deflated, in lines of base 85 that each start with a letter for their length. */
function literal(content: Uint8Array): string {
  const packed = deflateSync(content);
  const padded = Buffer.concat([packed, Buffer.alloc(3)]);
  const text = Buffer.alloc(Math.ceil(packed.length / BYTES_A_LINE) * (2 + (BYTES_A_LINE / 4) * 5));
  let at = 0;
  for (let start = 0; start < packed.length; start += BYTES_A_LINE) {
    const count = Math.min(BYTES_A_LINE, packed.length - start);
    text[at++] = BASE85.charCodeAt(9 + count);
    for (let offset = start; offset < start + count; offset += 4, at += 5) {
      for (let digit = 4, value = padded.readUInt32BE(offset); digit >= 0; digit--, value = Math.floor(value / 85))
        text[at + digit] = BASE85.charCodeAt(value % 85);
    }
    text[at++] = 0x0a;
  }
  return `literal ${content.length}\n${text.toString('latin1', 0, at)}`;
}
