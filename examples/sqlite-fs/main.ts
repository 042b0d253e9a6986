// A command line for the filesystem. None of it knows of SQLite: it makes the calls that every Fs has.
import { pipeline } from 'node:stream/promises';
import { copy, type Fs, OsFs, walk } from 'stratafs';
import { createReadStream } from 'stratafs/node';
import { openSqliteFs } from './sqlite-fs';

interface Command {
  readonly takes: readonly string[];
  readonly help: string;
  run(fs: Fs, ...args: string[]): Promise<unknown>;
}

const disk = new OsFs();

const COMMANDS: Record<string, Command> = {
  put: { takes: ['SOURCE', 'PATH'], help: 'copy a file or folder in', run: (fs, from, to) => copy(disk, from, fs, to) },
  get: { takes: ['PATH', 'TARGET'], help: 'copy one out', run: (fs, from, to) => copy(fs, from, disk, to) },
  ls: {
    takes: ['PATH'],
    help: 'list a tree',
    async run(fs, root) {
      for await (const { path } of walk(fs, root)) console.log(path);
    },
  },
  cat: {
    takes: ['PATH'],
    help: 'print a file',
    run: (fs, path) => pipeline(createReadStream(fs, path), process.stdout, { end: false }),
  },
  write: {
    takes: ['PATH'],
    help: 'replace a file with standard input',
    run: (fs, path) => fs.writeFile(path, process.stdin),
  },
  mv: { takes: ['FROM', 'TO'], help: 'rename', run: (fs, from, to) => fs.rename(from, to) },
  rm: { takes: ['PATH'], help: 'remove a tree', run: (fs, path) => fs.removeAll(path) },
  watch: {
    takes: ['PATH'],
    help: 'print changes until Ctrl-C',
    async run(fs, root) {
      for await (const { kind, path } of fs.watch(root, { recursive: true })) console.log(kind, path);
    },
  },
};

const USAGE = [
  'Usage: npm run sqlite-fs -- DATABASE COMMAND\n',
  ...Object.entries(COMMANDS).map(([name, { takes, help }]) => `  ${[name, ...takes].join(' ').padEnd(18)}${help}`),
].join('\n');

const [file = '--help', name = '', ...args] = process.argv.slice(2);
const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;

if (file === '--help') console.log(USAGE);
else if (command?.takes.length !== args.length) {
  console.error(USAGE);
  process.exitCode = 2;
} else {
  try {
    if (name !== 'put' && name !== 'write') await disk.stat(file);
    await using fs = openSqliteFs(file);
    await command.run(fs, ...args);
  } catch (error) {
    console.error(`sqlite-fs: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
