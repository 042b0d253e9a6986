import { driverOf, Fs } from '../../core/api/fs';
import { checkFunction, wrongType } from '../../core/arguments';
import { baseName } from '../../core/paths';
import { warnOfExtra } from '../../core/warnings';
import { FilterDriver } from './driver';
import type { FilterPredicate } from './rule';

/**
 * `source` without the entries for which `predicate` returns false, and without all that is below them.
 * Reaching or making such an entry gives ENOENT.
 *
 * @example
 * const fs = new FilterFs(MemMapFs.from({ '/.env': '', '/a.js': '' }), (_path, info) => info.name !== '.env');
 * await fs.readDir('/'); // => [{ name: 'a.js', type: 'file' }]
 */
export class FilterFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  constructor(source: Fs<CanBlock>, predicate: FilterPredicate);
  constructor(source: Fs<CanBlock>, predicate: FilterPredicate, extra?: unknown) {
    warnOfExtra('FilterFs', extra);
    const criteria = { shows: checkFunction(predicate, 'predicate'), tellsApart: () => true };
    super(new FilterDriver('FilterFs', driverOf(source, 'source'), criteria));
  }
}

function matching(regexp: RegExp): FilterPredicate {
  // Test runners make regular expressions in another realm, where `instanceof` fails.
  if (Object.prototype.toString.call(regexp) !== '[object RegExp]') throw wrongType('regexp', 'a RegExp', regexp);
  // Unlike `test`, `search` keeps no position between calls, whatever the flags.
  return (path, info) => info.isDirectory() || baseName(path).search(regexp) >= 0;
}

/** `source` with only the files and links whose names match `regexp`. Folders always pass. */
export class RegexpFs<CanBlock extends boolean = boolean> extends Fs<CanBlock> {
  constructor(source: Fs<CanBlock>, regexp: RegExp);
  constructor(source: Fs<CanBlock>, regexp: RegExp, extra?: unknown) {
    warnOfExtra('RegexpFs', extra);
    super(
      new FilterDriver('RegexpFs', driverOf(source, 'source'), { shows: matching(regexp), tellsApart: () => false }),
    );
  }
}
