import { group } from '../check';

/** Lets a check pass what the types forbid. */
const wrong = (value: unknown): never => value as never;

export const badInput = group('bad input', [
  {
    name: 'paths',
    async run({ fs, equal, fails }) {
      for (const method of ['stat', 'lstat', 'open', 'readDir', 'readlink', 'realpath'] as const) {
        await fails('ERR_INVALID_ARG_TYPE', fs[method](wrong(undefined)));
        await fails('ERR_INVALID_ARG_VALUE', fs[method]('/a\0b'));
        await fails('ENOENT', fs[method](''));
        await fails('ENAMETOOLONG', fs[method](`/${'é'.repeat(128)}`));
        await fails('ENAMETOOLONG', fs[method]('/a'.repeat(2049)));
      }
      equal(await fs.exists(''), false);
    },
  },
  {
    name: 'arguments of reads',
    needs: ['fixture'],
    async run({ fs, equal, fails, read }) {
      await fails('ERR_INVALID_ARG_VALUE', fs.readFile('/digits', wrong('klingon')));
      await fails('ERR_INVALID_ARG_VALUE', fs.open('/digits', 'rw'));
      const file = await fs.open('/digits');
      await fails('ERR_INVALID_ARG_TYPE', file.read(wrong('buffer')));
      await fails('EINVAL', file.readAt(new Uint8Array(1), -1));
      await fails('ERR_OUT_OF_RANGE', file.readAt(new Uint8Array(1), 0.5));
      await fails('EINVAL', file.seek(-1));
      await fails('ERR_INVALID_ARG_VALUE', file.seek(1, wrong('middle')));
      equal(await read(file, 2), '01');
    },
  },
  {
    name: 'a refused change changes nothing',
    given: { '/f': 'old' },
    async run({ fs, fails, holds }) {
      await fails('ERR_INVALID_ARG_TYPE', fs.writeFile('/f', wrong(42)));
      await fails('ERR_INVALID_ARG_TYPE', fs.writeFile('/new', wrong(undefined)));
      await fails('ERR_INVALID_ARG_VALUE', fs.writeFile('/f', 'x', { flag: 'r' }));
      await fails('ERR_INVALID_ARG_VALUE', fs.writeFile('/f\0', 'x'));
      await fails('ERR_OUT_OF_RANGE', fs.open('/f', 'w', -1));
      await fails('ERR_INVALID_ARG_TYPE', fs.mkdir('/new', wrong('rwx')));
      await fails('ERR_INVALID_ARG_TYPE', fs.rename('/f', wrong(null)));
      await fails('ERR_INVALID_ARG_TYPE', fs.removeAll(wrong(undefined)));
      await fails('ERR_INVALID_ARG_VALUE', fs.chtimes('/f', Number.NaN, 0));
      await fails('EINVAL', fs.truncate('/f', -1));
      await holds({ '/f': 'old' });
    },
  },
  {
    name: 'a name may have 255 bytes',
    given: {},
    async run({ fs, fails, holds }) {
      const longest = `/${'n'.repeat(255)}`;
      await fs.writeFile(longest, 'x');
      await fails('ENAMETOOLONG', fs.writeFile(`${longest}n`, 'x'));
      await fails('ENAMETOOLONG', fs.mkdir(`${longest}n`));
      await fails('ENAMETOOLONG', fs.rename(longest, `${longest}n`));
      await holds({ [longest]: 'x' });
    },
  },
]);
