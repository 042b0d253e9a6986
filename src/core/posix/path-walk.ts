import { DriverError } from '../driver-error';
import { isExclusive, O_CREAT, O_DIRECTORY, O_NOFOLLOW } from '../flags';
import { SLASH } from '../paths';

export const MAX_LINKS = 40;

/**
 * What to do when the last name of a path is a link.
 * - `follow`: follow it (stat, open).
 * - `nofollow`: follow it only if a slash comes after (lstat, readlink).
 * - `create`: follow it unless a slash comes after (open with O_CREAT).
 * - `entry`: never; the call acts on the name itself (mkdir, unlink, rename).
 */
export type FollowMode = 'follow' | 'nofollow' | 'create' | 'entry';

export function followModeFor(follow: boolean): FollowMode {
  return follow ? 'follow' : 'nofollow';
}

export function followModeForOpen(flags: number): FollowMode {
  if ((flags & O_CREAT) === 0) return followModeFor((flags & O_NOFOLLOW) === 0);
  if (flags & O_DIRECTORY) throw new DriverError('EINVAL');
  return isExclusive(flags) || flags & O_NOFOLLOW ? 'entry' : 'create';
}

/** Where a path leads: its last name, the folder that name was looked up in, and what is there. */
export interface Location<Node> {
  readonly parent: Node;
  /** May be `.` or `..`, and is `''` for the root. */
  readonly name: string;
  readonly node: Node | undefined;
  /** A slash came after the last name. */
  readonly slash: boolean;
}

/** Hands out the names of a path one by one, with the targets of links spliced in as they are met. */
export class PathWalk {
  /** The name just handed out is the last. */
  last = false;
  /** It is the last, and a slash comes after it. */
  slash = false;
  /** How many links have been followed. */
  links = 0;
  /** Where the name just handed out begins in the path, as long as no link has been followed. */
  begin = 0;

  /** The walk starts at the offset `at`. */
  constructor(
    private text: string,
    private at: number,
  ) {}

  /** The next name, or `''` if the path is only slashes. */
  next(): string {
    const { text } = this;
    const { length } = text;
    let begin = this.at;
    while (begin < length && text.charCodeAt(begin) === SLASH) begin++;
    const slash = text.indexOf('/', begin);
    const end = slash < 0 ? length : slash;
    let after = end;
    while (after < length && text.charCodeAt(after) === SLASH) after++;
    this.begin = begin;
    this.at = end;
    this.last = after === length;
    this.slash = after === length && end < length;
    return text.slice(begin, end);
  }

  /** Whether a link at the present name is to be followed. */
  follows(followMode: FollowMode): boolean {
    return !this.last || followMode === 'follow' || followMode === (this.slash ? 'nofollow' : 'create');
  }

  /** Whether anything but a folder at the present name gives ENOTDIR. */
  needsDirectory(followMode: FollowMode): boolean {
    return !this.last || (this.slash && (followMode === 'follow' || followMode === 'nofollow'));
  }

  /** Continues with `target` in place of the present name. */
  follow(target: string): void {
    if (++this.links > MAX_LINKS) throw new DriverError('ELOOP');
    if (target === '') throw new DriverError('ENOENT');
    this.text = target + this.text.slice(this.at);
    this.at = 0;
  }
}
