/** What a terminal would act on, or what would reorder the text around it. A tab is harmless. */
const UNSAFE = /[^\P{Cc}\t]|[\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

const COLOURS = { bold: 1, red: 31, green: 32, cyan: 36 } as const;

export type Colour = keyof typeof COLOURS;

function spell(char: string): string {
  const code = char.charCodeAt(0).toString(16);
  return code.length > 2 ? `\\u${code.padStart(4, '0')}` : `\\x${code.padStart(2, '0')}`;
}

/** `text` as one harmless line, for `stream`. All that this program prints of files and names goes through here. */
export function lineFor(stream: NodeJS.WriteStream, text: string, colour?: Colour): string {
  const safe = text.replace(UNSAFE, spell);
  return colour && stream.isTTY && stream.hasColors() ? `\x1b[${COLOURS[colour]}m${safe}\x1b[0m` : safe;
}

export function say(text: string): void {
  process.stdout.write(`${lineFor(process.stdout, text)}\n`);
}

export function complain(text: string): void {
  process.stderr.write(`dry-run: ${lineFor(process.stderr, text)}\n`);
}
