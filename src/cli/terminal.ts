// Prints names, diffs and messages so that nothing in them can act on the terminal.
import { showName } from '../core/name-codec';

const STYLES = { bold: 1, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Style = keyof typeof STYLES;

/** Control characters other than a tab, and those that reorder or break a line. */
const ACTIVE = /(?!\t)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

function harmless(text: string): string {
  return showName(text).replace(ACTIVE, (char) => (char === '\r' ? '\\r' : `\\u{${char.charCodeAt(0).toString(16)}}`));
}

function styleOf(line: string, inHunk: boolean): Style | undefined {
  if (line.startsWith('@@')) return 'cyan';
  if (!inHunk) return 'bold';
  return line.startsWith('+') ? 'green' : line.startsWith('-') ? 'red' : undefined;
}

export class Terminal {
  private readonly hasColours: boolean;

  constructor(private readonly stream: NodeJS.WriteStream) {
    const { FORCE_COLOR } = process.env;
    this.hasColours = stream.isTTY ? stream.hasColors() : FORCE_COLOR !== undefined && FORCE_COLOR !== '0';
  }

  /** `text` as a single line, without its end. */
  format(text: string, style?: Style): string {
    return style && this.hasColours ? `\x1b[${STYLES[style]}m${harmless(text)}\x1b[0m` : harmless(text);
  }

  print(text = '', style?: Style): void {
    this.stream.write(`${this.format(text, style)}\n`);
  }

  prompt(text: string): void {
    this.stream.write(this.format(text, 'yellow'));
  }

  /** Prints a patch in git's format, without object ids or the data of binary files. */
  printPatch(patch: string): void {
    const lines: string[] = [];
    let part: 'header' | 'hunk' | 'binary' = 'header';
    for (const line of patch.split('\n').slice(0, -1)) {
      if (line.startsWith('diff --git ')) part = 'header';
      else if (part === 'binary' || (part === 'header' && line.startsWith('index '))) continue;
      else if (line.startsWith('@@')) part = 'hunk';
      else if (line === 'GIT binary patch') part = 'binary';
      lines.push(`${this.format(part === 'binary' ? '(binary content)' : line, styleOf(line, part === 'hunk'))}\n`);
    }
    this.stream.write(lines.join(''));
  }
}
