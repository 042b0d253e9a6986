import * as stratafs from 'stratafs';
import * as zip from 'stratafs/zip';
import runSandbox from './sandbox.cjs';

await runSandbox(stratafs, zip);
