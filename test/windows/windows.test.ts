import { describeOnWindows } from '../support/windows';

await describeOnWindows('Node under Wine', new URL('checks/wine.ts', import.meta.url));
