import { describeOnWindows } from '../support/windows';

await describeOnWindows('MemMapFs against Windows Node', new URL('memory/against-node.ts', import.meta.url));
