// The names under which a commit keeps things in its target, and which commits are under way in this process.
import type { Task } from './task';

/** The folder for the records of commits. Every staging name starts with it. */
export const RECORDS = '.stratafs-commit';
const STAGING_NAME = /^\.stratafs-commit(?:-([0-9a-v]{12})-\d+)?$/;

const shared = globalThis as { [key: symbol]: Set<string> | undefined };
// One set for the ES and the CommonJS build.
const RUNNING = Symbol.for('stratafs.commits');
shared[RUNNING] ??= new Set();
const running = shared[RUNNING];

export function stagingName(commit: string, index: number): string {
  return `${RECORDS}-${commit}-${index}`;
}

export function isStagingName(name: string): boolean {
  return name.startsWith(RECORDS) && STAGING_NAME.test(name);
}

export function isRunning(commit: string): boolean {
  return running.has(commit);
}

/** Runs `work` as the commit with the id `commit`, whose staging names pass through filters and overlays meanwhile. */
export function* asCommit<T>(commit: string, work: () => Task<T>): Task<T> {
  running.add(commit);
  try {
    return yield* work();
  } finally {
    running.delete(commit);
  }
}

/** Whether `path` is, or lies below, a staging name of a commit that is under way. Its id cannot be guessed. */
export function isStagingPath(path: string): boolean {
  if (running.size === 0 || !path.includes(RECORDS)) return false;
  return path.split('/').some((name) => {
    const match = STAGING_NAME.exec(name);
    return match !== null && (match[1] === undefined || running.has(match[1]));
  });
}
