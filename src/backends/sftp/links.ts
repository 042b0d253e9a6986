// Makes symbolic links the right way round. OpenSSH swapped the two paths of the request, and only some servers followed.
import { dirName, join, randomName } from '../../core/paths';
import { quietly, type Task } from '../../core/task';
import { probe } from './plain-calls';
import type { Session } from './session';

export class Links {
  /** Whether the server reads the paths the other way round than ssh2 sends them. Undefined until it is known. */
  private isSwapped: boolean | undefined;

  constructor(private readonly session: Session) {}

  *make(target: string, path: string): Task<void> {
    const isSwapped = this.isSwapped ?? (!this.session.isOpenSsh && (yield* this.findOrder(dirName(path))));
    this.isSwapped = isSwapped;
    yield* isSwapped ? this.send(path, target) : this.send(target, path);
  }

  /** Links one temp name in `dir` to another, which is harmless either way round, and sees which of them appears. */
  private *findOrder(dir: string): Task<boolean> {
    const [target, path] = [join(dir, `.${randomName()}.tmp`), join(dir, `.${randomName()}.tmp`)];
    yield* this.send(target, path);
    const isSwapped = !(yield* probe(this.session, path, false));
    yield* quietly(() => this.session.ask((sftp, answer) => sftp.unlink(isSwapped ? target : path, answer)));
    return isSwapped;
  }

  private send(first: string, second: string): Task<void> {
    return this.session.ask((sftp, answer) => sftp.symlink(first, second, answer));
  }
}
