// Warnings for arguments that have no effect. They are not errors, because released programs pass them.

/** More than this many different warnings would be noise, and keys that come from data would grow without end. */
const MAX_WARNINGS = 100;

const given = new Set<string>();

/** Gives `message` as a process warning with the code `STRATAFS_IGNORED_ARGUMENT`, the first time only. */
export function warnOnce(message: string): void {
  if (given.has(message) || given.size >= MAX_WARNINGS) return;
  given.add(message);
  const host = globalThis.process as Partial<NodeJS.Process> | undefined;
  if (host?.emitWarning) host.emitWarning(`stratafs: ${message}`, { code: 'STRATAFS_IGNORED_ARGUMENT' });
  else console.warn(`stratafs: ${message}`);
}

/**
 * Warns of the first key of `options` that has a value and is not among `known`. `owner` names the function or class.
 * `advice` may say what the caller probably meant by a key.
 */
export function warnOfUnknown(
  owner: string,
  options: object,
  known: readonly string[],
  advice?: (key: string) => string | undefined,
): void {
  for (const key in options) {
    if (known.includes(key) || options[key as keyof object] === undefined) continue;
    const hint = advice?.(key) ?? '';
    warnOnce(`${owner} ignores the option ${JSON.stringify(key)}. It takes ${known.join(', ')}. ${hint}`.trimEnd());
    return;
  }
}

/** What Node takes after the last argument of our form, and what asks for nothing that ours does not do. */
const IMPLIED: readonly unknown[] = ['utf8', 'utf-8', 'file', 'dir', 'junction'];

/** Warns of an argument past the last one that `owner` takes. A number passes, since `Array.prototype.map` adds one. */
export function warnOfExtra(owner: string, extra: unknown, advice = ''): void {
  if (extra === undefined || extra === null || typeof extra === 'number' || IMPLIED.includes(extra)) return;
  if (typeof extra === 'function') warnOnce(`${owner} never calls a callback. Use its result. ${advice}`.trimEnd());
  else {
    const keys = Object.getPrototypeOf(extra) === Object.prototype ? Object.keys(extra) : undefined;
    if (keys?.length === 0) return;
    const what = keys ? `the option ${JSON.stringify(keys[0])}` : 'its last argument';
    warnOnce(`${owner} ignores ${what}. ${advice || 'It takes no further argument.'}`);
  }
}
