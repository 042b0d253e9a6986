import type { Capabilities } from '../../core/capabilities';
import type { FixtureTree, Trial } from './trial';

type Capability = keyof Capabilities;

/** A capability that must be declared, one that must not be, or the fixture's content. */
export type Need = Capability | `no ${Capability}` | 'fixture';

export interface Check {
  /** Users skip checks by name, so a name never changes. */
  readonly name: string;
  readonly needs?: readonly Need[];
  /** What the check starts with. A check that has it, even empty, needs a writable filesystem. */
  readonly given?: FixtureTree;
  /** For a check of what only one form has, such as streams. */
  readonly asyncOnly?: true;
  /** For a check that writes much: it gets ten times the usual time. */
  readonly long?: true;
  run(trial: Trial): Promise<void>;
}

/** `checks`, named `title: name`. */
export function group(title: string, checks: readonly Check[]): Check[] {
  return checks.map((check) => ({ ...check, name: `${title}: ${check.name}` }));
}

/** Thrown by a check that finds it does not apply. */
export class Skip {
  constructor(readonly reason: string) {}
}

/** Why `check` does not apply to a filesystem, if it does not. */
export function obstacleTo(check: Check, can: Capabilities, showsFixture: boolean): string | undefined {
  if (check.given && !can.writable) return 'the filesystem is read-only';
  for (const need of check.needs ?? []) {
    if (need === 'fixture') {
      if (!can.writable && !showsFixture) return 'the filesystem is read-only and does not show the fixture';
      continue;
    }
    const name = need.replace('no ', '') as Capability;
    if (can[name] !== (name === need)) return `capabilities.${name} is ${can[name]}`;
  }
  return undefined;
}
