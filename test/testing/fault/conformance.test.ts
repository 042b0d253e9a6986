import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { checkFs, FaultFs } from 'stratafs/testing';
import { test } from 'vitest';
import { tempFolder } from '../../support/temp';

test('FaultFs over memory passes the conformance suite', () => checkFs(() => new FaultFs(new MemMapFs())));

test('FaultFs over a disk passes the conformance suite', () =>
  checkFs(() => new FaultFs(new BasePathFs(new OsFs(), tempFolder()))));
