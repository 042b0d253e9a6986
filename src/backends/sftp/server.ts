// What is known of the server behind an SFTP session.
import type { SFTPWrapper } from 'ssh2';
import type { Capabilities } from '../../core/capabilities';
import { Lock } from '../../core/concurrency';
import { FolderCaches } from '../../core/driver/batch';
import type { Entry } from '../../core/posix/resolve';
import { announced, detectFeatures, type Features } from './features';
import { Links } from './links';
import { Session } from './session';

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
  readonly reserved = new Set<string>();
  /** MinIO reserves over 500 MiB for each upload, so a server that shows a bucket gets only a few at once. */
  readonly uploads = new Lock(4);
  /** What was announced, until the features are detected. */
  capabilities: Capabilities;
  private detecting: Promise<Features> | undefined;

  private constructor(readonly session: Session) {
    this.links = new Links(session);
    this.capabilities = announced(session);
  }

  /** Asks once. It fails only if the session does, and that is for good. */
  detectFeatures(): Promise<Features> {
    this.detecting ??= detectFeatures(this.session).then((found) => {
      this.capabilities = found.capabilities;
      return found;
    });
    return this.detecting;
  }
}

/** A connection whose features are known. `capabilities` has what the user stated too. */
export type Server = Features & Pick<Connection, 'session' | 'links' | 'folders' | 'reserved' | 'uploads'>;
