import { SLASH } from '../../core/paths';

/**
 * The folder that the last lookup ended in, and the text that led there through no link.
 * Programs work folder by folder, so the next lookup can often start from it.
 */
export class Trail {
  /** Ends in a slash, or is empty. */
  text = '';
  folder = 0;

  /** Whether `path` is `text` followed by a name. */
  leads(path: string): boolean {
    const { text } = this;
    const { length } = text;
    return length > 0 && path.length > length && path.charCodeAt(length) !== SLASH && path.slice(0, length) === text;
  }

  /** Notes that the first `length` characters of `path` lead to `folder`. */
  mark(path: string, length: number, folder: number): void {
    this.text = path.slice(0, length);
    this.folder = folder;
  }

  /** Call it when any folder is moved or removed, or its permissions change. */
  erase(): void {
    this.text = '';
  }
}
