// Each scenario runs on the node:fs of the running Node and on the adapter, and what they observe must be the same.
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { asOrdinaryUser } from '../../support/user';
import { onBothSides } from './both-sides';
import descriptions from './scenarios/descriptions';
import streams from './scenarios/streams';
import timing from './scenarios/timing';
import trees from './scenarios/trees';

describe.runIf(process.platform === 'linux')('as on node:fs', () => {
  test.each(Object.entries({ ...descriptions, ...streams, ...timing, ...trees }))('%s', async (_name, scenario) => {
    const { expected, actual } = await asOrdinaryUser(() => onBothSides(tempFolder(), scenario));
    expect(expected).toBeDefined();
    expect(actual).toStrictEqual(expected);
  });
});
