import { describeOnWindows } from '../../support/windows';

await describeOnWindows('toNodeFs on Windows', new URL('checks.ts', import.meta.url));
