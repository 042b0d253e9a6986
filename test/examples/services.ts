// Runs the example services as real processes, and talks to them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { build } from 'esbuild';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { HOST } from '../servers/sandbox.js';
import { ROOT } from '../support/project';
import { tempFolder } from '../support/temp';

export const ANY_PORT = ['--listen-addr', `${HOST}:0`];
export const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' };

/** None of the developer's own settings, which could point a service at a real store. */
const ENV = {
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
  AWS_EC2_METADATA_DISABLED: 'true',
  npm_config_update_notifier: 'false',
};

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

/** Runs `client(number)` 64 times at once. */
export const crowd = (client) => Promise.all(Array.from({ length: 64 }, (_, number) => client(number)));

// The services are compiled once for each test file: compiling in every process would take most of the time.
let built: string;
beforeAll(async () => {
  built = mkdtempSync(join(tmpdir(), 'stratafs-examples-'));
  symlinkSync(join(ROOT, 'node_modules'), join(built, 'node_modules'));
  writeFileSync(join(built, 'package.json'), '{ "type": "module" }');
  const entryPoints = { kv: 'examples/kv/main.ts', rainbow: 'examples/rainbow/main.ts' };
  const options = { bundle: true, splitting: true, format: 'esm', platform: 'node', packages: 'external' };
  await build({ ...options, entryPoints, absWorkingDir: ROOT, outdir: built, target: 'node20' });
});
afterAll(() => rmSync(built, { recursive: true }));

/** The response to a request that has been sent, with its JSON body parsed. */
export async function replyTo(request) {
  const [response] = await once(request, 'response');
  const text = `${await buffer(response)}`;
  return { status: response.statusCode, headers: response.headers, body: text ? JSON.parse(text) : undefined };
}

class Service {
  stdout = '';
  stderr = '';

  constructor(name, args, { cwd = tempFolder(), env, ca, npm }) {
    const command = npm ? ['npm', '--silent', 'run', name, '--'] : [process.execPath, join(built, `${name}.js`)];
    // In a group of its own, as a shell would start it, so that a signal can reach npm and its child together.
    const options = { cwd: npm ? ROOT : cwd, env: { ...ENV, ...env }, detached: true };
    this.child = spawn(command[0], [...command.slice(1), ...args], options);
    Object.assign(this, { cwd, ca });
    for (const stream of ['stdout', 'stderr']) {
      this.child[stream].setEncoding('utf8').on('data', (text) => {
        this[stream] += text;
      });
    }
    /** The exit code, or the signal that ended it. */
    this.exit = once(this.child, 'close').then(([code, signal]) => {
      this.hasEnded = true;
      return code ?? signal;
    });
    onTestFinished(async () => {
      if (!this.hasEnded) await this.signalGroup('SIGKILL');
    });
  }

  logged(msg) {
    const lines = this.stdout.split('\n').slice(0, -1);
    return lines.map((line) => JSON.parse(line)).filter((entry) => entry.msg === msg);
  }

  /** Waits until it listens, or has ended. */
  async settled() {
    await vi.waitUntil(() => this.hasEnded || this.logged('listening')[0], { timeout: 100_000, interval: 10 });
    this.url = this.logged('listening')[0]?.url;
    return this;
  }

  signal(signal = 'SIGTERM') {
    this.child.kill(signal);
    return this.exit;
  }

  signalGroup(signal) {
    process.kill(-this.child.pid, signal);
    return this.exit;
  }

  /** A request that is still to be written and ended. `path` is sent as it stands. */
  open(method, path, headers) {
    const { request } = this.url.startsWith('https') ? https : http;
    return request(this.url, { method, path, headers, ca: this.ca, agent: false });
  }

  ask(method, path, body, headers = body === undefined ? {} : FORM) {
    return replyTo(this.open(method, path, { Connection: 'keep-alive', ...headers }).end(body));
  }

  /** The status and the body alone. */
  async answer(...request) {
    const { status, body } = await this.ask(...request);
    return [status, body];
  }
}

/** Starts a service with exactly these flags, in an empty folder unless given a `cwd`. It ends with the test. */
export function launch(name, args, options = {}) {
  return new Service(name, args, options);
}

/** A service that is listening on a free port. */
export async function start(name, args = [], options = {}) {
  const service = await launch(name, [...ANY_PORT, ...args], options).settled();
  if (!service.url) throw new Error(`${name} did not start: ${service.stderr}`);
  return service;
}

/** The flags and options that put a service on `bucket` of a test server, or of a relay to it at `port`. */
export function onS3({ credentials, port }, bucket, ...more) {
  const args = ['--storage-type', 's3', '--s3-endpoint', `http://${HOST}:${port}`, '--s3-bucket', bucket, ...more];
  const env = { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey };
  return [args, { env }];
}

/** How a service ends that is expected not to start: its exit code and all that it printed. */
export async function refusal(name, args, options) {
  const service = await launch(name, [...ANY_PORT, ...args], options).settled();
  return [service.url ? 'listening' : await service.exit, service.stdout + service.stderr];
}
