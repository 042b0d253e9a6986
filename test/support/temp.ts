import { execFileSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A real folder that is removed when the running test ends. */
export function tempFolder() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'stratafs-')));
  onTestFinished(() => {
    try {
      rmSync(path, { recursive: true, force: true });
    } catch {
      // Locked or very deep folders are beyond Node's rm.
      execFileSync('chmod', ['-R', 'u+rwx', path]);
      execFileSync('rm', ['-rf', path]);
    }
  });
  return path;
}
