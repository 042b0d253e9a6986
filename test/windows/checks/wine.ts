// What the other checks take for granted: that Wine refuses what Windows refuses.
import assert from 'node:assert/strict';
import { chmodSync, closeSync, openSync, renameSync, statSync, writeFileSync } from 'node:fs';

export default {
  'it is Windows, where a folder has the mode 666'(dir) {
    assert.equal(process.platform, 'win32');
    assert.equal(statSync(dir).mode, 0o40666);
  },

  'a read-only file cannot be written'() {
    writeFileSync('locked', '');
    chmodSync('locked', 0o444);
    assert.throws(() => writeFileSync('locked', 'x'), { code: 'EPERM' });
  },

  'an open file cannot be replaced'() {
    const fd = openSync('open', 'w');
    writeFileSync('new', '');
    assert.throws(() => renameSync('new', 'open'), { code: 'EPERM' });
    closeSync(fd);
  },
};
