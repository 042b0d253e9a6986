import { driverOf, type Fs } from '../core/api/fs';
import { checkNames, isLiteral } from '../core/driver/literal-names';
import { hasCode } from '../core/driver-error';
import { hasRawBytes } from '../core/name-codec';
import { join } from '../core/paths';
import { runAsync } from '../core/task';
import { fileReply } from './file-reply';
import { find, leadsNowhere } from './find';
import { listingReply } from './listing';
import { plainReply, type Question, type Reply } from './messages';
import type { Settings } from './settings';
import { endsInSlash, namesIn, withSlash } from './target';

const INDEX = 'index.html';

/** Decides the reply to each request, whichever handler it came through. */
export class Site {
  constructor(
    private readonly fs: Fs,
    private readonly settings: Settings,
  ) {}

  /** Never rejects: every failure becomes a status. */
  async answer(question: Question): Promise<Reply> {
    let reply: Reply;
    try {
      reply = await this.route(question);
    } catch (error) {
      reply = this.explain(error);
    }
    return question.method === 'HEAD' ? { status: reply.status, headers: reply.headers } : reply;
  }

  /** Tells the owner of an error that the client is not shown. */
  report(error: unknown): void {
    try {
      this.settings.onError(error);
    } catch {
      // A broken logger must not leave the client without an answer.
    }
  }

  private explain(error: unknown): Reply {
    if (leadsNowhere(error)) return plainReply(404);
    if (hasCode(error, 'EACCES', 'EPERM')) return plainReply(403);
    this.report(error);
    return plainReply(500);
  }

  private async route(question: Question): Promise<Reply> {
    const { prefix } = this.settings;
    const all = namesIn(question.target);
    if (all && !prefix.every((name, index) => all[index] === name)) return plainReply(404);
    if (question.method !== 'GET' && question.method !== 'HEAD') return plainReply(405, { Allow: 'GET, HEAD' });
    if (!all) return plainReply(400);

    const names = all.slice(prefix.length);
    const path = `/${names.join('/')}`;
    if (names.some((name) => name.includes('/'))) return plainReply(404);
    if (names.some((name) => this.hides(name))) return plainReply(this.settings.dotfiles === 'deny' ? 403 : 404);
    if (await this.isAlias(path)) return plainReply(404);

    if (!hasRawBytes(path)) return this.serve(path, question);
    // Bytes that are not UTF-8 are a fault of the client's, unless something has that very name.
    return this.serve(path, question).catch((error) => (leadsNowhere(error) ? plainReply(400) : Promise.reject(error)));
  }

  /**
   * On Windows `/UNC/a/b` would call on another server, `ENV~1` would fetch `.env`, and `a.php::$DATA` would slip past
   * a router's rule for `a.php`.
   */
  private async isAlias(path: string): Promise<boolean> {
    const driver = driverOf(this.fs);
    if (driver.pathType.hasDrives && /^\/unc(?:\/|$)/i.test(path)) return true;
    try {
      if (!isLiteral(driver, path)) await runAsync(checkNames(driver, '/', path));
      return false;
    } catch (error) {
      if (leadsNowhere(error) || hasCode(error, 'EACCES')) return true;
      throw error;
    }
  }

  private hides(name: string): boolean {
    return name.startsWith('.') && this.settings.dotfiles !== 'allow';
  }

  private async serve(path: string, question: Question): Promise<Reply> {
    const { target, originalTarget } = question;
    if (!endsInSlash(target)) {
      const found = await find(this.fs, path, question);
      if (found.info.isFile()) return fileReply(this.fs, found, question, this.settings);
      if (!found.info.isDirectory()) return plainReply(403);
    }
    if (!endsInSlash(originalTarget)) return plainReply(301, { Location: withSlash(originalTarget) });

    const index = await find(this.fs, join(path, INDEX), question).catch((error) => {
      if (!leadsNowhere(error)) throw error;
    });
    if (index?.info.isFile()) return fileReply(this.fs, index, question, this.settings);
    if (!this.settings.listing) return plainReply(404);

    const entries = (await this.fs.readDir(path)).filter((entry) => !this.hides(entry.name));
    return listingReply(this.fs, path, entries, question);
  }
}
