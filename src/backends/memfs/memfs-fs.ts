import { type IFs, Volume } from 'memfs';
import { Fs } from '../../core/api/fs';
import { wrongType } from '../../core/arguments';
import { warnOfExtra } from '../../core/warnings';
import { MemfsDriver } from './driver';
import { volumeOf } from './volume';

/** A memfs volume as a filesystem that behaves as Linux does. Changes made on either side show on the other at once. */
export class MemfsFs extends Fs<true> {
  /** The volume that holds the files. */
  declare readonly volume: Volume;

  /** `volume` may also be the `fs` object that memfs makes from one. Default: a new, empty volume. */
  constructor(volume?: Volume | IFs);
  constructor(volume: Volume | IFs = new Volume(), extra?: unknown) {
    warnOfExtra('MemfsFs', extra);
    const found = volumeOf(volume);
    if (!found) throw wrongType('volume', 'a memfs Volume', volume);
    super(new MemfsDriver(found));
    Object.defineProperty(this, 'volume', { value: found });
  }
}
