// Counts a tar's members without indexing them, so that one with too many is refused in a fraction of the time.
import { CHUNK_SIZE } from '../../core/bytes';
import type { Task } from '../../core/task';
import type { Source } from '../archive/source';
import { TimeSlicer } from '../archive/time-slicer';
import { BLOCK, FIELD, FLAG, padded } from './format';
import { parseOctal, readFlag } from './header';

/** The flags whose size field can be taken at its word, if it is not 0. Any other member must have no data. */
const WITH_DATA = new Set<string>([FLAG.file, '\0']);
const WITHOUT_DATA = new Set<string>([FLAG.hardLink, FLAG.symlink, FLAG.directory, FLAG.fifo]);
const NAME_FLAGS = new Set<string>([FLAG.gnuLongName, FLAG.gnuLongTarget]);
const SLASH = 0x2f;
/** The end of a PAX record that moves the next header, or may make a folder of a file. */
const CHANGES_LAYOUT = /size=|GNU\.sparse\.|\/\n|\0/;

/**
 * How many members there are at least from the header at `start` on, up to just over `enough`. It stops at anything
 * unusual, which is the scanner's to judge. Checksums are left to it too, since a bad one is also a refusal.
 * No global header before `start` may state a size or a path.
 */
export function* countAhead(source: Source, start: number, enough: number): Task<number> {
  const slicer = new TimeSlicer();
  let count = 0;
  for (let position = start; count <= enough; ) {
    const window = yield* source.peek(position, CHUNK_SIZE - (position % CHUNK_SIZE));
    if (window.length < BLOCK) return count;
    let at = 0;
    while (at + BLOCK <= window.length) {
      const header = window.subarray(at, at + BLOCK);
      const [flag, size] = [readFlag(header), parseOctal(header, FIELD.size)];
      if (header[0] === 0 || Number.isNaN(size)) return count;
      at += BLOCK;
      if (flag === FLAG.pax || NAME_FLAGS.has(flag)) {
        if (size > CHUNK_SIZE) return count;
        const text = (yield* source.peek(position + at, size)).toString('latin1');
        if (flag === FLAG.pax ? CHANGES_LAYOUT.test(text) : /\/(\0|$)/.test(text)) return count;
      } else if (
        size === 0 ? WITH_DATA.has(flag) || WITHOUT_DATA.has(flag) : WITH_DATA.has(flag) && !endsInSlash(header)
      ) {
        count++;
      } else return count;
      at += padded(size);
    }
    position += at;
    yield* slicer.after(window.length);
  }
  return count;
}

/** Such a name makes a folder of a file's header, and its size may then be false. */
function endsInSlash(header: Buffer): boolean {
  const end = header.indexOf(0);
  return header[end < 0 || end > FIELD.name[1] ? FIELD.name[1] - 1 : end - 1] === SLASH;
}
