// What is known of the server behind an SFTP session.
import type { SFTPWrapper } from 'ssh2';
import type { Capabilities } from '../../core/capabilities';
import { Lock } from '../../core/concurrency';
import { FolderCaches } from '../../core/driver/batch';
import type { Entry } from '../../core/posix/resolve';
import { Links } from './links';
import { Session } from './session';
import { announced, type Survey, survey } from './survey';

/** What all filesystems on one session share. */
export class Connection {
  private static readonly all = new WeakMap<SFTPWrapper, Connection>();

  static of(sftp: SFTPWrapper): Connection {
    const connection = Connection.all.get(sftp) ?? new Connection(new Session(sftp));
    Connection.all.set(sftp, connection);
    return connection;
  }

  readonly links: Links;
  readonly folders = new FolderCaches<Entry>();
  /** The files that are being created exclusively, on a server that would not see to that itself. */
  readonly claims = new Set<string>();
  /** MinIO reserves over 500 MiB for each upload, so a server that shows a bucket gets only a few at once. */
  readonly uploads = new Lock(4);
  /** What was announced, until the survey is done. */
  capabilities: Capabilities;
  private surveying: Promise<Survey> | undefined;

  private constructor(readonly session: Session) {
    this.links = new Links(session);
    this.capabilities = announced(session);
  }

  /** Asks once. It fails only if the session does, and that is for good. */
  survey(): Promise<Survey> {
    this.surveying ??= survey(this.session).then((found) => {
      this.capabilities = found.capabilities;
      return found;
    });
    return this.surveying;
  }
}

/** A connection whose survey is done. `capabilities` has what the user stated too. */
export type Server = Survey & Pick<Connection, 'session' | 'links' | 'folders' | 'claims' | 'uploads'>;
