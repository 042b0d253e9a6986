import { describeOnWindows } from '../support/windows';

await describeOnWindows('run on Windows', new URL('checks/windows.ts', import.meta.url));
