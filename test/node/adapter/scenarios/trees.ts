// Copying, removing and watching folders.
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { NODE } from '../../../../src/node/versions';
import { attempt, inEach, warningsOf } from '../both-sides';
import { FORMS, invoke } from '../side';

const recursive = true;

/** Calls `method` in each form, on what `prepare` has made under the form's name. */
const inEachForm = (fs, method, prepare) =>
  inEach(FORMS, (form) => {
    const args = prepare(form);
    return attempt(() => invoke(fs, form, method, args));
  });

/** The first event of a watch, and what the next gives after three more have waited. */
async function overflowing(fs, options) {
  const events = fs.promises.watch('d', { maxQueue: 2, ...options });
  const first = events.next();
  fs.mkdirSync('d/first');
  const seen = [{ ...(await first).value }];
  // A second watch says when the events have been delivered.
  const watcher = fs.watch('d');
  const delivered = new Promise((tell) => watcher.on('change', (_, name) => name === 'three' && tell()));
  const warnings = await warningsOf(async () => {
    for (const name of ['one', 'two', 'three']) fs.mkdirSync(`d/${name}`);
    await delivered;
    await sleep(1);
  });
  watcher.close();
  seen.push(await attempt(async () => (await events.next()).value));
  await events.return();
  return [seen, warnings];
}

export default {
  'cp with errorOnExist, onto an empty folder': (fs) =>
    inEachForm(fs, 'cp', (form) => {
      fs.mkdirSync(form);
      return ['d', form, { recursive, force: false, errorOnExist: true }];
    }),

  'cp with errorOnExist, onto a file': (fs) =>
    inEachForm(fs, 'cp', () => ['f', 'd/g', { force: false, errorOnExist: true }]),

  "cp's refusals": (fs) =>
    inEach(
      [
        ['f', 'f'],
        ['d', 'f', { recursive }],
        ['f', 'd'],
        ['d', 'd/e/new', { recursive }],
        ['d', 'new'],
        ['no', 'new'],
      ],
      (args) => inEachForm(fs, 'cp', () => args),
    ),

  'cp keeps the times of folders or not': (fs) =>
    inEach(FORMS, async (form) => {
      for (const path of ['d/g', 'd/e', 'd']) fs.utimesSync(path, 1, 2);
      await invoke(fs, form, 'cp', ['d', form, { recursive, preserveTimestamps: true, filter: () => true }]);
      return ['g', 'e', '.'].map((path) => fs.statSync(`${form}/${path}`).mtimeMs === 2000);
    }),

  'cp of a tree with a link, a second time': (fs) =>
    inEach(['g', 'e', resolve('d/g'), resolve('d/e')], (target) => {
      if (fs.existsSync('d/link')) fs.unlinkSync('d/link');
      fs.symlinkSync(target, 'd/link');
      return inEachForm(fs, 'cp', (form) => {
        const copy = form + target.replaceAll('/', '-');
        fs.cpSync('d', copy, { recursive });
        return ['d', copy, { recursive }];
      });
    }),

  'cp of a link to a folder, over a link to the folder above that': (fs) => {
    fs.symlinkSync(resolve('d/e'), 'd/link');
    return inEachForm(fs, 'cp', (form) => {
      fs.mkdirSync(form);
      fs.symlinkSync(resolve('d'), `${form}/link`);
      return ['d', form, { recursive }];
    });
  },

  'watchFile describes a missing file by zeros': (fs) =>
    new Promise((tell) =>
      fs.watchFile('no', { interval: 10 }, (now, before) => tell([now, before, fs.unwatchFile('no')])),
    ),

  'a recursive mkdir names a name that is too long': (fs) => {
    const long = 'x'.repeat(300);
    return inEach([`${long}/a`, `new1/${long}`, `new2/${long}/`, `new3/deeper/${long}/a/${long}`], (path) =>
      inEachForm(fs, 'mkdir', (form) => [path.replace('new', form), { recursive: true }]),
    );
  },

  'a recursive mkdir names the folder that it could not make': (fs) => {
    fs.chmodSync('d/e', 0o500);
    fs.symlinkSync('no', 'dangling');
    return inEach(['d/e/a/b/c', 'dangling/a/b', 'f/a/b'], (path) =>
      inEachForm(fs, 'mkdir', () => [path, { recursive }]),
    );
  },

  'rm names what it could not remove': (fs) =>
    inEach([0o500, 0o300], (mode) =>
      inEachForm(fs, 'rm', (form) => {
        fs.mkdirSync(`${form}${mode}/locked`, { recursive });
        fs.writeFileSync(`${form}${mode}/locked/inner`, '');
        fs.chmodSync(`${form}${mode}/locked`, mode);
        return [form + mode, { recursive }];
      }),
    ),

  'rmdir with recursive': (fs) =>
    inEach(['f', 'no', 'd'], (path) =>
      inEachForm(fs, 'rmdir', () => {
        fs.mkdirSync('d/e', { recursive });
        return [path, { recursive }];
      }),
    ),

  'watch of a missing path': (fs) =>
    inEach([true, false], async (throwIfNoEntry) => {
      try {
        return fs.watch('no', { throwIfNoEntry }).close();
      } catch ({ message, filename }) {
        return { message, filename };
      }
    }),

  "watch's ignore option": (fs) =>
    new Promise((tell) => {
      const watcher = fs.watch('d', { ignore: ['*.log', /^tmp/] }, (_, name) => tell([name, watcher.close()]));
      for (const name of ['a.log', 'tmp1', 'kept']) fs.mkdirSync(`d/${name}`);
    }),

  "watch's bad options": (fs) =>
    inEach(
      [
        { ignore: 1 },
        { ignore: [''] },
        { maxQueue: 'x' },
        { overflow: 'throw' },
        { persistent: 1 },
        { recursive: 1 },
        null,
      ],
      (options) => attempt(() => fs.promises.watch('no', options).next()),
    ),

  ...(NODE.watchTakesMaxQueue && {
    'watch drops events past maxQueue, with a warning': (fs) => overflowing(fs, {}),
    "watch fails past maxQueue, with overflow: 'error'": (fs) => overflowing(fs, { overflow: 'error' }),
  }),
};
