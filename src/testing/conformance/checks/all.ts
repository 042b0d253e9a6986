import type { Check } from '../check';
import { badInput } from './bad-input';
import { concurrency } from './concurrency';
import { consistency } from './consistency';
import { folders, renaming } from './folders';
import { inPlace, liveHandles } from './in-place';
import { largeFiles } from './large-files';
import { hardLinks, symbolicLinks } from './links';
import { metadata } from './metadata';
import { names } from './names';
import { reading } from './reading';
import { readingHandles } from './reading-handles';
import { refusals } from './refusals';
import { watching } from './watching';
import { writing } from './writing';

export const CHECKS: readonly Check[] = [
  consistency,
  reading,
  readingHandles,
  writing,
  largeFiles,
  names,
  inPlace,
  liveHandles,
  folders,
  renaming,
  symbolicLinks,
  hardLinks,
  metadata,
  badInput,
  concurrency,
  watching,
  refusals,
].flat();
