// What a disk can do under Windows.
import { tmpdir } from 'node:os';
import { type Capabilities, DISK } from '../../../core/capabilities';
import { hasCode } from '../../../core/driver-error';
import { randomName } from '../../../core/paths';
import { realFs } from '../real-fs';

/** Only an administrator or Developer Mode may make links, and Windows tells in no other way than by a trial. */
function canMakeLinks(): boolean {
  const path = `${tmpdir()}\\stratafs-${randomName()}`;
  try {
    realFs.symlinkSync('nowhere', path, 'file');
  } catch (error) {
    return !hasCode(error, 'EPERM', 'ENOTSUP', 'ENOSYS');
  }
  try {
    realFs.unlinkSync(path);
    return true;
  } catch (error) {
    // Wine reports success and makes nothing.
    return !hasCode(error, 'ENOENT');
  }
}

let symlinks: boolean | undefined;

export const WINDOWS_DISK: Capabilities = /* @__PURE__ */ Object.freeze({
  ...DISK,
  permissions: false,
  owners: false,
  liveHandles: false,
  caseSensitive: false,
  posixNames: false,
  get symlinks() {
    symlinks ??= canMakeLinks();
    return symlinks;
  },
});
