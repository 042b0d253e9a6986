"""asyncssh's stock SFTP server, for one user. Arguments: HOST PORT HOST_KEY USER PASSWORD."""
import asyncio
import sys

import asyncssh

host, port, host_key, *login = sys.argv[1:]


class OneUser(asyncssh.SSHServer):
    def password_auth_supported(self):
        return True

    def validate_password(self, username, password):
        return [username, password] == login


async def serve():
    await asyncssh.listen(host, int(port), server_factory=OneUser, server_host_keys=[host_key], sftp_factory=True)
    await asyncio.Event().wait()


asyncio.run(serve())
