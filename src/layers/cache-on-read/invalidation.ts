import { join } from '../../core/paths';
import { type Entry, type Namespace, realPathOf, resolve } from '../../core/posix/resolve';
import { done, nothing, quietly, runSync, type Task } from '../../core/task';
import { assumedFolder } from '../real-folders';
import type { Known } from './node';
import type { MetadataTree } from './tree';

/** The links that the cache knows, with a folder at every other name. It notes the links that are followed. */
class KnownLinks implements Namespace<Entry> {
  readonly confined = false;
  readonly followed: string[] = [];

  constructor(private readonly tree: MetadataTree) {}

  directory(path: string): Task<Entry> {
    return done(assumedFolder(path));
  }

  child(dir: Entry, name: string): Task<Entry> {
    const path = join(dir.path, name);
    const node = this.tree.get(path);
    return done(node?.target === undefined ? assumedFolder(path) : (node.state as Known));
  }

  checkSearch(): Task<unknown> {
    return nothing;
  }

  readTarget(link: Entry): Task<string> {
    this.followed.push(link.path);
    return done((link as Known).node.target as string);
  }
}

/** Forgets all that the cache would use to answer for the absolute path `path` or anything below it. Makes no call. */
export function invalidate(tree: MetadataTree, path: string): void {
  const links = new KnownLinks(tree);
  runSync(
    quietly(function* () {
      const real = realPathOf(yield* resolve(links, path, 'follow'));
      const state = tree.get(real)?.state;
      tree.forgetFile(typeof state === 'object' ? state.info : undefined);
      tree.forgetTree(real);
    }),
  );
  for (const link of links.followed) tree.forgetTree(link);
}
