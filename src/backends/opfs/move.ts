// Renames an entry of the origin private file system.
import type { Task } from '../../core/task';
import { openDraft } from './drafts';
import { handlesIn, removeFolder } from './entries';
import { browser } from './errors';

type Folder = FileSystemDirectoryHandle;

/** Not yet in the standard, though every browser has it for files. */
interface Movable {
  move?(dir: Folder, name: string): Promise<void>;
}

function moveFile(file: FileSystemFileHandle & Movable, from: Folder, to: Folder, name: string): Task<void> {
  return browser(async () => {
    if (file.move) return file.move(to, name);
    const copy = await to.getFileHandle(name, { create: true });
    const [parts, draft] = [(await file.getFile()).stream().getReader(), await openDraft(copy, false)];
    try {
      for (let position = 0, part = await parts.read(); !part.done; part = await parts.read()) {
        await draft.write({ type: 'write', position, data: part.value });
        position += part.value.length;
      }
    } catch (error) {
      await draft.abort().catch(() => {});
      throw error;
    }
    await draft.close();
    await from.removeEntry(file.name);
  });
}

/**
 * Moves `entry` out of `from` and into `to`, as `name`. Browsers cannot move a folder, so its files go one by one:
 * after a failure, each is in one place or the other.
 */
export function* move(entry: FileSystemHandle, from: Folder, to: Folder, name: string): Task<void> {
  const steps = [{ entry, from, to, name }];
  const emptied: [Folder, Folder][] = [];
  for (const step of steps) {
    if (step.entry.kind === 'file') {
      yield* moveFile(step.entry as FileSystemFileHandle, step.from, step.to, step.name);
      continue;
    }
    const old = step.entry as Folder;
    const made = yield* browser(() => step.to.getDirectoryHandle(step.name, { create: true }));
    for (const child of yield* handlesIn(old)) steps.push({ entry: child, from: old, to: made, name: child.name });
    emptied.push([old, step.from]);
  }
  for (const [folder, parent] of emptied.reverse()) yield* removeFolder(folder, parent);
}
