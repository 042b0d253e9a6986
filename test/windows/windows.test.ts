import { describeOnWindows } from '../support/windows';

await describeOnWindows('Node under Wine', new URL('checks/wine.ts', import.meta.url));
await describeOnWindows('OsFs on Windows', new URL('checks/disk.ts', import.meta.url));
await describeOnWindows('the jail on Windows', new URL('checks/jail.ts', import.meta.url));
await describeOnWindows('mocks on Windows', new URL('checks/mock.ts', import.meta.url));
await describeOnWindows('archives on Windows', new URL('checks/archives.ts', import.meta.url));
await describeOnWindows('the sandbox on Windows', new URL('checks/sandbox.ts', import.meta.url));
