import { describeOnWindows } from '../support/windows';

await describeOnWindows('mockFs with paths of Windows', new URL('checks/mock-paths.ts', import.meta.url));
