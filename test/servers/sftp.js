import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import ssh2 from 'ssh2';
import { defineServer, findProgram, firstMissing, freePort, HOST } from './sandbox.js';

const NOBODY = 65534;
const SFTP_PROGRAM = ['/usr/lib/openssh', '/usr/libexec/openssh', '/usr/libexec']
  .map((folder) => join(folder, 'sftp-server'))
  .find((path) => existsSync(path));

/** What each kind of login gets: OpenSSH as it is, with none of its extensions, or with some requests refused. */
const DIALECTS = {
  full: '',
  bare: '-P posix-rename,statvfs,fstatvfs,hardlink,fsync,lsetstat,limits',
  noSetstat: '-P setstat,fsetstat,lsetstat',
  noFstat: '-P fstat',
  readOnly: '-R',
};

/** An SFTP session with the server on a loopback port. */
export function sftpSessionAt(port, { keyFile, ...settings }, client = new ssh2.Client()) {
  return new Promise((resolve, reject) => {
    client.on('error', reject);
    client.on('ready', () => client.sftp((error, sftp) => (error ? reject(error) : resolve(sftp))));
    client.connect({ ...settings, host: HOST, port, privateKey: keyFile && readFileSync(keyFile) }).setNoDelay(true);
  });
}

/** OpenSSH, serving SFTP alone to the present user. Root's sessions drop to nobody, so that permissions bind. */
export const sftpServer = defineServer({
  name: 'The SFTP server',
  lacks: () => firstMissing('sshd', 'ssh-keygen') ?? (!SFTP_PROGRAM && 'sftp-server'),

  async setUp(sandbox, onStop) {
    const me = userInfo();
    const isRoot = me.uid === 0;
    const { uid, gid } = isRoot ? { uid: NOBODY, gid: NOBODY } : me;
    const port = await freePort();
    const file = (name) => join(sandbox.folder, name);
    for (const key of ['host', ...Object.keys(DIALECTS)]) {
      await sandbox.run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
    }
    const serve = `${isRoot ? `setpriv --reuid=${uid} --regid=${gid} --clear-groups ` : ''}${SFTP_PROGRAM} -u 022`;
    const logins = Object.entries(DIALECTS).map(
      ([key, options]) => `restrict,command="${serve} ${options}" ${readFileSync(file(`${key}.pub`))}`,
    );
    writeFileSync(file('logins'), logins.join(''));
    const settings = [
      `ListenAddress ${HOST}:${port}`,
      `HostKey ${file('host')}`,
      `AuthorizedKeysFile ${file('logins')}`,
      'AuthenticationMethods publickey',
      'PidFile none',
      'StrictModes no',
      'UsePAM no',
      `Subsystem sftp ${SFTP_PROGRAM}`,
      // Keeps the user's shell start-up files out of the session.
      `SetEnv HOME=${sandbox.folder}`,
    ];
    writeFileSync(file('config'), `${settings.join('\n')}\n`);
    chmodSync(sandbox.folder, 0o755);
    // Started by root, sshd insists on this empty folder, which its system service would make.
    if (isRoot) mkdirSync('/run/sshd', { recursive: true });
    sandbox.launch(findProgram('sshd'), ['-D', '-e', '-f', file('config')]);
    await sandbox.listening(port);
    // Tests leave folders that even their owner may not enter.
    onStop(() => execFileSync('chmod', ['-R', 'u+rwx', sandbox.folder]));

    const loginFor = (dialect) => ({ username: me.username, keyFile: file(dialect) });
    return {
      port,
      uid,
      gid,
      login: loginFor('full'),
      /** Logs in, `through` another loopback port if one is given, and returns the SFTP session. */
      connect({ through = port, dialect = 'full', ...settings } = {}) {
        const client = new ssh2.Client();
        onStop(() => client.destroy());
        return sftpSessionAt(through, { ...settings, ...loginFor(dialect) }, client);
      },
      /** Makes an empty folder that the server's user owns. Its path is the same here and there. */
      createFolder() {
        const folder = mkdtempSync(file('files-'));
        chownSync(folder, uid, gid);
        return folder;
      },
    };
  },
});
