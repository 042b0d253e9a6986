import { Fs } from '../../core/api/fs';
import { OsDriver } from './driver';

/** The real disk, even while node:fs is mocked. It takes the host's native paths as well as those with `/`. */
export class OsFs extends Fs<true> {
  constructor() {
    super(new OsDriver());
  }
}
