export interface Flag {
  readonly help: string;
  readonly default?: string;
  readonly choices?: readonly string[];
}

export type Flags = Record<string, Flag>;

/** Each flag's value, and `given`: the flags that were set, and not left to their defaults. */
export type Values<F extends Flags> = {
  readonly [Name in keyof F]: F[Name] extends { default: string } ? string : string | undefined;
} & { readonly given: ReadonlySet<string> };

export interface Program<F extends Flags> {
  readonly name: string;
  readonly summary: string;
  readonly flags: F;
  /** If set, each flag is also read from the environment: `db-addr` from `<envPrefix>DB_ADDR`. */
  readonly envPrefix?: string;
}

/** A mistake on the command line. Its message never repeats a value, which could be a password. */
export class UsageError extends Error {}

const FLAG = /^--?([^=]+)(?:=(.*))?$/s;

function envName(prefix: string, flag: string): string {
  return prefix + flag.toUpperCase().replaceAll('-', '_');
}

/** Reads `-name value` and `-name=value`, with one dash or two. Undefined if help is asked for. */
export function parseFlags<F extends Flags>(
  { flags, envPrefix }: Program<F>,
  args: readonly string[],
  env: NodeJS.ProcessEnv,
): Values<F> | undefined {
  const isFlag = (arg: string): boolean => Object.hasOwn(flags, FLAG.exec(arg)?.[1] ?? '');
  const given = new Map<string, string>();
  for (const name of Object.keys(flags)) {
    const value = envPrefix && env[envName(envPrefix, name)];
    if (value) given.set(name, value);
  }
  for (let index = 0; index < args.length; index++) {
    const [, name, attached] = FLAG.exec(args[index] as string) ?? [];
    if (name === 'help' || name === 'h') return undefined;
    if (name === undefined) throw new UsageError(`argument ${index + 1} is not a flag`);
    if (!Object.hasOwn(flags, name)) throw new UsageError(`there is no flag --${name}`);
    const value = attached ?? args[++index];
    if (value === undefined || (attached === undefined && isFlag(value)))
      throw new UsageError(`--${name} needs a value`);
    given.set(name, value);
  }

  const values = Object.entries(flags).map(([name, { choices, default: fallback }]) => {
    const value = given.get(name) ?? fallback;
    if (value !== undefined && choices && !choices.includes(value)) {
      throw new UsageError(`--${name} must be one of ${choices.join(', ')}`);
    }
    return [name, value];
  });
  return { ...Object.fromEntries(values), given: new Set(given.keys()) };
}

export function helpFor({ name, summary, flags, envPrefix }: Program<Flags>): string {
  const lines = Object.entries(flags).map(([flag, { help, choices, default: fallback }]) => {
    const options = choices ? `: ${choices.join(', ')}` : '';
    return `  --${flag.padEnd(14)}${help}${options}${fallback ? ` (default ${fallback})` : ''}`;
  });
  const fromEnv = envPrefix
    ? ` Each is also read from the environment, as in ${envName(envPrefix, 'listen-addr')}.`
    : '';
  return `${summary}\n\nUsage: npm run ${name} -- [flags]\n\n${lines.join('\n')}\n\nFlags take one dash or two.${fromEnv}`;
}

export interface Address {
  /** Undefined in `:8080`: every interface for a server, this machine for a client. */
  readonly host: string | undefined;
  readonly port: number;
}

/** Reads `host:port`, `[::1]:port` or `:port`, given as the flag `name`. */
export function parseAddress(text: string, name: string): Address {
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([\w.-]*)):(\d+)$/.exec(text) ?? [];
  if (!(Number(port) <= 65535)) throw new UsageError(`--${name} must be host:port, with a port up to 65535`);
  return { host: bracketed || plain || undefined, port: Number(port) };
}
