import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const HOST = '127.0.0.1';
const START_TIMEOUT_MS = 100_000;

/** Where install.sh puts what Debian does not have. */
export const CACHE =
  process.env.STRATAFS_SERVER_CACHE || fileURLToPath(new URL('../../.cache/servers', import.meta.url));
export const CONDA_BIN = join(CACHE, 'conda/bin');

// Without these an SDK may look for credentials at a cloud's metadata address.
process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.METADATA_SERVER_DETECTION = 'none';

/** The full path of an installed program, or undefined. */
export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', CONDA_BIN];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** The first of `names` that is not installed, or undefined. */
export function firstMissing(...names) {
  return names.find((name) => !findProgram(name));
}

export function freePorts(count) {
  return Promise.all(Array.from({ length: count }, freePort));
}

export async function freePort() {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((closed) => probe.close(closed));
  return port;
}

function accepts(port) {
  return new Promise((answer) => {
    const socket = connect(port, HOST, () => {
      socket.destroy();
      answer(true);
    }).on('error', () => answer(false));
  });
}

/** A temp folder and the processes of one server. Both go at `stop`, or when this process exits. */
class Sandbox {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'stratafs-server-')));
  #children = [];
  #output = '';
  #kill = () => {
    for (const child of this.#children) child.kill('SIGKILL');
  };

  constructor() {
    process.once('exit', this.#kill);
  }

  /** Runs a program to its end. */
  async run(program, args, more) {
    const options = { cwd: this.folder, timeout: START_TIMEOUT_MS, killSignal: 'SIGKILL', ...more };
    return (await promisify(execFile)(program, args, options)).stdout;
  }

  /** Starts a program that keeps running. */
  launch(program, args, options) {
    const child = spawn(program, args, { cwd: this.folder, stdio: ['ignore', 'pipe', 'pipe'], ...options });
    const remember = (text) => {
      this.#output = `${this.#output}${text}`.slice(-4000);
    };
    child.on('error', remember);
    child.stdout.on('data', remember);
    child.stderr.on('data', remember);
    this.#children.push(child);
  }

  /** Options for a program that is to find no login, proxy or settings of the user's. */
  isolated(env) {
    return { env: { HOME: this.folder, TMPDIR: this.folder, AWS_EC2_METADATA_DISABLED: 'true', ...env } };
  }

  /** Repeats `attempt` until it succeeds, for a server that listens before it is ready. */
  async ready(attempt) {
    for (const deadline = Date.now() + START_TIMEOUT_MS; ; await sleep(100)) {
      try {
        return await attempt();
      } catch (error) {
        if (Date.now() > deadline || this.#children.some(hasEnded)) throw new Error(this.#output, { cause: error });
      }
    }
  }

  /** Waits until `port` takes connections. Fails, with what the programs printed, if one of them ends first. */
  async listening(port) {
    for (const deadline = Date.now() + START_TIMEOUT_MS; !(await accepts(port)); await sleep(25)) {
      const ended = this.#children.find(hasEnded);
      if (ended) throw new Error(`${ended.spawnfile} ended while starting:\n${this.#output}`);
      if (Date.now() > deadline) throw new Error(`Nothing listens on port ${port}:\n${this.#output}`);
    }
  }

  async stop() {
    process.off('exit', this.#kill);
    const exits = this.#children.filter((child) => !hasEnded(child)).map((child) => once(child, 'exit'));
    this.#kill();
    await Promise.all(exits);
    rmSync(this.folder, { recursive: true, force: true });
  }
}

function hasEnded(child) {
  return child.exitCode !== null || child.signalCode !== null;
}

/**
 * A kind of server. `lacks()` names what is not installed, if anything is.
 * `start()` gives what `setUp` returns, and `stop()`, which first runs the clean-ups handed to `onStop`.
 */
export function defineServer({ name, lacks, setUp }) {
  return {
    /** A line that says why this server cannot start and how to get it, or undefined if it can. */
    whyMissing() {
      const lacking = lacks();
      return lacking && `${name} needs ${lacking}, which is not installed: run test/servers/install.sh`;
    },

    async start() {
      const sandbox = new Sandbox();
      const cleanUps = [];
      const stop = async () => {
        for (const cleanUp of cleanUps.splice(0)) await cleanUp();
        await sandbox.stop();
      };
      try {
        return { ...(await setUp(sandbox, (cleanUp) => cleanUps.push(cleanUp))), stop };
      } catch (error) {
        await stop();
        throw error;
      }
    },
  };
}
