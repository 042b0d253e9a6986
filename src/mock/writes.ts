// Tells the calls of node:fs that change a filesystem from those that read it.

/**
 * Whether the function `name` of node:fs, in any of its forms, changes what is at a path when it is given `args`.
 * It is also sent to worker threads as text, so it may use nothing from outside itself.
 */
export function isWrite(
  name: string,
  args: readonly unknown[],
  constants: typeof import('node:fs').constants,
): boolean {
  if (typeof args[0] === 'number') return false;
  if (/^(?:open|readFile|createReadStream)(?:Sync)?$/.test(name)) {
    const options = args[1] as { flag?: unknown; flags?: unknown } | undefined;
    const flags = name.startsWith('open') ? options : (options?.flag ?? options?.flags);
    const { O_WRONLY, O_RDWR, O_CREAT, O_TRUNC } = constants;
    if (typeof flags === 'number') return (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0;
    return typeof flags === 'string' && /[wa+]/.test(flags);
  }
  return /^(?:append|l?ch(?:mod|own)|copy|cp|createWrite|(?:sym|un)?link|l?utimes|mk|rename|rm|truncate|writeFile)/.test(
    name,
  );
}
