// Runs the conformance checks against a filesystem, in both forms, and reports every one that fails.
import { checkFunction, checkInteger, checkOptions, wrongType, wrongValue } from '../../core/arguments';
import { warnOfUnknown } from '../../core/warnings';
import { type Check, obstacleTo } from './check';
import { CHECKS } from './checks/all';
import { type MakeFs, Runner } from './runner';
import type { Form } from './subject';

/** The options of {@link checkFs}. */
export interface CheckFsOptions {
  /** An existing folder to work in. Each check makes a folder inside it, and removes that afterwards. */
  readonly dir?: string | undefined;
  /** Checks to leave out, each with the reason. A key is a check's name, or a group: the part before the colon. */
  readonly skip?: Readonly<Record<string, string>> | undefined;
  /** How long one check may take before it counts as a fault. Default 30,000. The one that writes 1,001 files gets ten times this. */
  readonly timeoutMs?: number | undefined;
}

/** What {@link checkFs} resolves to when no check has failed. */
export interface CheckFsReport {
  /** The names of the checks that passed, in every form that the filesystem has. */
  readonly passed: string[];
  /** The checks that did not apply or were left out, each with the reason. */
  readonly skipped: {
    /** The check's group and its own name, as in `'folders: mkdir'`. */
    readonly name: string;
    /** Why it was not run. */
    readonly reason: string;
  }[];
}

function groupOf(check: Check): string {
  return check.name.slice(0, check.name.indexOf(':'));
}

function checkSkips(skip: CheckFsOptions['skip']): Map<string, unknown> {
  const reasons = new Map(Object.entries(checkOptions(skip, 'skip')));
  for (const [name, reason] of reasons) {
    const isKnown = CHECKS.some((check) => check.name === name || groupOf(check) === name);
    if (!isKnown) throw wrongValue('skip', 'keyed by the names of checks or groups', name);
    if (typeof reason !== 'string' || reason === '') throw wrongType(`skip[${name}]`, 'a reason', reason);
  }
  return reasons;
}

/** `work`, or undefined once `giveUp` has been called because it took too long. */
function withDeadline<T>(work: Promise<T>, ms: number, giveUp: () => void): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      giveUp();
      resolve(undefined);
    }, ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * Checks that a filesystem behaves as Linux does, as far as its capabilities claim, and refuses all that they do not.
 * It needs no test runner.
 *
 * `makeFs` is called for each check, and what it returns is closed afterwards. A writable filesystem should be fresh
 * and empty. A read-only one should show the content of `fixture`; if `makeFs` takes no argument, it may have content
 * of its own, and is then checked only for agreeing with itself and refusing changes.
 *
 * @example
 * const { passed } = await checkFs(() => new MemMapFs(), { skip: { watch: 'not needed here' } });
 * passed.includes('folders: a name is never a pattern'); // => true
 * @throws One `Error` that lists every fault under its check, or a `TypeError` if `skip` names no check or group.
 */
export async function checkFs(makeFs: MakeFs, options?: CheckFsOptions): Promise<CheckFsReport> {
  checkFunction(makeFs, 'makeFs');
  const { dir, skip, timeoutMs = 30_000 } = checkOptions(options);
  warnOfUnknown('checkFs', options ?? {}, ['dir', 'skip', 'timeoutMs']);
  checkInteger(timeoutMs, 'timeoutMs', 1, 2 ** 31 - 1);
  const reasons = checkSkips(skip);
  const runner = await Runner.start(makeFs, dir);
  const { name: fsName, can, showsFixture } = runner.survey;

  const report: CheckFsReport = { passed: [], skipped: [] };
  const failures: string[] = [];
  for (const check of CHECKS) {
    const { name } = check;
    let reason = (reasons.get(name) ?? reasons.get(groupOf(check))) as string | undefined;
    reason ??= obstacleTo(check, can, showsFixture);
    const limitMs = check.long ? Math.min(10 * timeoutMs, 2 ** 31 - 1) : timeoutMs;
    const formsByFault = new Map<string, Set<Form>>();
    for (const form of can.sync && !check.asyncOnly ? (['blocking', 'async'] as const) : (['async'] as const)) {
      const faults: string[] = [];
      const giveUp = (): void => void faults.push(`it did not end within ${limitMs} ms`);
      reason ??= await withDeadline(runner.run(check, form, faults), limitMs, giveUp);
      for (const failure of faults) formsByFault.set(failure, (formsByFault.get(failure) ?? new Set<Form>()).add(form));
    }
    const lines = Array.from(formsByFault, ([failure, forms]) => `\n    ${failure} (${[...forms].join(' and ')})`);
    if (lines.length > 0) failures.push(`\n  ${name}${lines.join('')}`);
    else if (reason === undefined) report.passed.push(name);
    else report.skipped.push({ name, reason });
  }
  if (failures.length === 0) return report;
  const count = failures.length + report.passed.length;
  throw new Error(`${fsName} failed ${failures.length} of ${count} checks:${failures.join('')}`);
}
