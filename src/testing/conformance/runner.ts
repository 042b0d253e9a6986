// Gives each check a filesystem and a folder of its own, and clears up after it.
import { MemMapFs } from '../../backends/memory/mem-map-fs';
import { driverOf, type Fs, isFs } from '../../core/api/fs';
import { wrongType, wrongValue } from '../../core/arguments';
import type { Capabilities } from '../../core/capabilities';
import { join, randomName } from '../../core/paths';
import { type Check, Skip } from './check';
import { MARKER, writeFixture, writeTree } from './fixture';
import { show } from './show';
import type { Form } from './subject';
import { Trial } from './trial';

export type MakeFs = (fixture: MemMapFs) => Fs | PromiseLike<Fs>;

/** What is learnt from the first filesystem, and expected of all the others. */
export interface Survey {
  readonly name: string;
  readonly can: Capabilities;
  readonly showsFixture: boolean;
}

async function newFixture(can: Partial<Capabilities>): Promise<MemMapFs> {
  const fixture = new MemMapFs({ umask: 0o022 });
  await writeFixture(fixture, '/', can);
  return fixture;
}

async function make(makeFs: MakeFs, fixture: MemMapFs): Promise<Fs> {
  const fs = await makeFs(fixture);
  if (!isFs(fs)) throw wrongType('makeFs', 'a function that returns a filesystem', fs);
  return fs;
}

export class Runner {
  private constructor(
    private readonly makeFs: MakeFs,
    private readonly dir: string | undefined,
    private readonly fixture: MemMapFs,
    readonly survey: Survey,
  ) {}

  static async start(makeFs: MakeFs, dir: string | undefined): Promise<Runner> {
    const fs = await make(makeFs, await newFixture({}));
    try {
      if (dir !== undefined && !(await fs.isDir(await fs.realpath(dir)))) throw wrongValue('dir', 'a folder', dir);
      const hasMarker = await fs.exists(join(dir ?? '/', MARKER.slice(1))).catch(() => false);
      // Only now: a remote filesystem finds out what its server can do during its first call.
      const can = fs.capabilities;
      // A read-only filesystem that took the fixture and lost it must fail, not pass as one with content of its own.
      const showsFixture = hasMarker || (makeFs.length > 0 && !can.writable);
      return new Runner(makeFs, dir, await newFixture(can), { name: fs.name, can, showsFixture });
    } finally {
      await fs.close();
    }
  }

  /** Adds what is wrong to `faults`. Returns why the check does not apply, if it turns out not to. */
  async run(check: Check, form: Form, faults: string[]): Promise<string | undefined> {
    const cleanUp: (() => Promise<unknown>)[] = [];
    let trial: Trial | undefined;
    try {
      const fs = await make(this.makeFs, this.fixture.fork());
      cleanUp.push(() => fs.close());
      const folder = await this.prepare(fs, check, cleanUp);
      trial = new Trial(fs, form, folder, faults);
      cleanUp.push(trial.closeFiles.bind(trial));
      await check.run(trial);
    } catch (error) {
      if (error instanceof Skip) return error.reason;
      faults.push(trial ? trial.explain(error) : `setting up gave ${show(error)}`);
    } finally {
      for (const step of cleanUp.reverse())
        await step().catch((error) => faults.push(`clearing up gave ${show(error)}`));
    }
    return undefined;
  }

  /** Returns the check's folder, filled with what it starts from. */
  private async prepare(fs: Fs, check: Check, cleanUp: (() => Promise<unknown>)[]): Promise<string> {
    const { can, showsFixture } = this.survey;
    if (!check.given && (showsFixture || !can.writable)) return this.home(fs);
    const folder = await this.emptyFolder(fs);
    cleanUp.push(() => fs.removeAll(folder));
    await (check.given ? writeTree(fs, folder, check.given) : writeFixture(fs, folder, can));
    return folder;
  }

  private async home(fs: Fs): Promise<string> {
    return this.dir === undefined ? '/' : fs.realpath(this.dir);
  }

  /** The root, where stores have most of their special cases, unless it holds anything that could come to harm. */
  private async emptyFolder(fs: Fs): Promise<string> {
    if (this.dir === undefined && (await fs.readDir('/')).length === 0) return '/';
    const parent = await fs.realpath(this.dir ?? driverOf(fs).tempDirectory ?? '/');
    const folder = join(parent, `checkfs-${randomName()}`);
    await fs.mkdir(folder);
    return folder;
  }
}
