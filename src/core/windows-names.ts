// Which names Windows refuses or reads as something else, and which it takes to be the same.

// biome-ignore lint/suspicious/noControlCharactersInRegex: Windows reserves them.
const RESERVED_CHARACTER = /[<>:"|?*\\\x00-\x1f]/;
const DEVICE_NAME = /^(?:con|prn|aux|nul|(?:com|lpt)[0-9¹²³]|conin\$|conout\$) *(?:[.:]|$)/i;

/** NTFS counts UTF-16 units, where Linux counts bytes. */
export const MAX_WINDOWS_NAME_LENGTH = 255;

/** Whether `name` holds one of `< > : " | ? * \` or a control character. */
export function hasReservedCharacter(name: string): boolean {
  return RESERVED_CHARACTER.test(name);
}

/** Whether Windows programs read `name` as a device, as they do `NUL`, `com1` and `aux.js`. */
export function isDeviceName(name: string): boolean {
  return DEVICE_NAME.test(name);
}

/**
 * The form under which names are the same on NTFS. It maps each UTF-16 unit to one other, so `ß` is not `SS`, and
 * it leaves Unicode composition alone.
 */
export function foldWindowsCase(name: string): string {
  if (/^[ -~]*$/.test(name)) return name.toLowerCase();
  return name.replace(/[^\ud800-\udfff]/g, (unit) => {
    const small = unit.toLowerCase();
    // NTFS joins only letters that map to each other, which leaves out the dotless i and the Kelvin sign.
    return small.length === 1 && small.toUpperCase() === unit ? small : unit;
  });
}
