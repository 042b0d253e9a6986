import { connect } from 'node:net';

/**
 * Makes `total` GET requests over keep-alive connections, one at a time on each, and fails unless every response is
 * a 200 of `size` bytes. It reads bare sockets, since a full client would be slower than the servers it measures.
 */
export async function load({ port, path, size, total, connections }) {
  const request = `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`;
  let unsent = total;
  const client = (resolve, reject) => {
    let missing = 0;
    const askAgain = () => (unsent-- > 0 ? socket.write(request) : resolve(socket.destroy()));
    const callback = (count, buffer) => {
      if (missing === 0) {
        const head = buffer.latin1Slice(0, buffer.indexOf('\r\n\r\n') + 4);
        if (!head.startsWith('HTTP/1.1 200') || !head.includes(`Content-Length: ${size}\r\n`)) {
          return socket.destroy(new Error(`Unexpected response: ${head}`));
        }
        missing = head.length + size;
      }
      missing -= count;
      if (missing === 0) askAgain();
    };
    const onread = { buffer: Buffer.alloc(256 * 1024), callback };
    const socket = connect({ port, host: '127.0.0.1', noDelay: true, onread }, askAgain);
    socket.on('error', reject).on('end', () => reject(new Error('The server hung up')));
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(client)));
}
