// Names as node:fs takes and gives them. Inside, a byte that is not UTF-8 is a lone surrogate (see core/name-codec.ts).
// To Node such a byte can be spelled only in a Buffer: in a string it is U+FFFD, on the way in and on the way out.
import { encodeName, hasRawBytes } from '../core/name-codec';

/** Node 20 has these methods, and the types of ES2023 do not. */
type ModernString = string & { isWellFormed(): boolean; toWellFormed(): string };

/** The name that Node makes of a caller's string. */
export function fromText(text: string): string {
  return (text as ModernString).toWellFormed();
}

/** The string that Node gives for a name. */
export function toText(name: string): string {
  return (name as ModernString).isWellFormed() || !hasRawBytes(name) ? name : encodeName(name).toString();
}

/** A name or a path in the encoding that the caller asked for. */
export function encoded(name: string, encoding: BufferEncoding | 'buffer' | null | undefined): string | Buffer {
  if (!encoding || encoding === 'utf8') return toText(name);
  return encoding === 'buffer' ? encodeName(name) : encodeName(name).toString(encoding);
}
