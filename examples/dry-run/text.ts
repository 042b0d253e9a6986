import { isUtf8 } from 'node:buffer';

const ESCAPE = '\x1b';
/** Control characters that text has no use for. Bell, backspace, white space and escape do turn up in logs. */
const BINARY = /[^\P{Cc}\p{White_Space}\cG\cH\u007f-\u009f]/u;
/** How the ISO 2022 encodings, whose bytes all pass for ASCII, shift to other characters. */
const SHIFTS = ['$@', '$B', '$(', '$)'].map((shift) => ESCAPE + shift);

/** The text in `bytes`, byte-order mark included, if they are UTF-8 text and so can be written back unharmed. */
export function textOf(bytes: Buffer): string | undefined {
  if (!isUtf8(bytes)) return undefined;
  const text = bytes.toString();
  // A PDF may be all ASCII, but holds offsets that any edit would break.
  if (text.startsWith('%PDF-') || SHIFTS.some((shift) => text.includes(shift))) return undefined;
  return BINARY.test(text.replaceAll(ESCAPE, '')) ? undefined : text;
}

/** Bytes by which to tell, before decoding a file, that it may hold `find` in one of the common encodings. */
export function spellingsOf(find: string): Buffer[] {
  const longestLine = find.split(/\r?\n/).reduce((a, b) => (b.length > a.length ? b : a)) || '\n';
  const utf16 = Buffer.from(longestLine, 'utf16le');
  const spellings = [Buffer.from(longestLine), utf16, Buffer.from(utf16).swap16()];
  const latin1 = Buffer.from(longestLine, 'latin1');
  const isOtherInLatin1 = latin1.toString('latin1') === longestLine && latin1.toString() !== longestLine;
  return isOtherInLatin1 ? [...spellings, latin1] : spellings;
}

/** Replaces literally. A line break in `find` matches any kind, and one in `replace` becomes the file's kind. */
export function replaceIn(text: string, find: string, replace: string): string {
  const lines = find.split(/\r?\n/).map((line) => line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const replacement = replace.replace(/\r?\n/g, /\r\n|\n|\r/.exec(text)?.[0] ?? '\n');
  return text.replace(new RegExp(lines.join('(?:\\r\\n|\\n|\\r(?!\\n))'), 'g'), () => replacement);
}
