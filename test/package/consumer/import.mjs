import * as stratafs from 'stratafs';
import * as sandbox from 'stratafs/sandbox';
import * as zip from 'stratafs/zip';
import runSandbox from './sandbox.cjs';

await runSandbox(stratafs, zip, sandbox);
