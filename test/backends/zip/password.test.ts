// Encrypted zips, made by Info-ZIP, 7-Zip and libarchive.
import { ZipFs } from 'stratafs/zip';
import { describe, expect, test } from 'vitest';
import { errorOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';
import { disk, expectBytes, expectFailure, MiB, noise, prose, readInParts, sh, testWith } from '../archive/support';
import { craftZip } from './craft';

const FILES = { small: prose(901), large: prose(MiB + 13), noise: noise(333), empty: Buffer.alloc(0) };
const password = 'sécret';

function madeBy(command) {
  const dir = tempFolder();
  for (const [name, data] of Object.entries(FILES)) disk.writeFileSync(`${dir}/${name}`, data);
  return sh(dir, `${command} .made.zip * >&2 && cat .made.zip`);
}

describe.each([
  ['zip', `zip -P ${password}`, password],
  ['zip', `zip -0 -P ${password}`, password],
  ['7z', '7z a -tzip -psecret', 'secret'],
  ['7z', '7z a -tzip -psecret -mem=AES128', 'secret'],
  ['7z', '7z a -tzip -psecret -mem=AES192 -mm=Copy', 'secret'],
  ['7z', '7z a -tzip -psecret -mem=AES256 -mm=BZip2', 'secret'],
  ['bsdtar', `bsdtar --format zip --options zip:encryption=aes256 --passphrase ${password} -cf`, password],
])('%s: %s', (tool, command, password) => {
  testWith(tool)('is read with its password, as text or bytes', async () => {
    const bytes = madeBy(command);
    const [byText, byBytes] = [password, Buffer.from(password)].map((password) => ZipFs.openSync(bytes, { password }));
    for (const [name, data] of Object.entries(FILES)) {
      expectBytes(byText.readFileSync(name), data);
      expectBytes(await readInParts(byBytes, name, 33_333), data);
    }
  });

  testWith(tool)('gives nothing for a wrong password, or when a byte is changed', async () => {
    const bytes = madeBy(command);
    // Now and then a wrong password passes the quick check, and fails the full one.
    const error = await errorOf(ZipFs.openSync(bytes, { password: 'guess' }).readFile('small'));
    expect(error.message).toMatch(/password is wrong|authentication|compressed data/);
    expect(error.message).not.toContain('guess');
    await expectFailure(ZipFs.openSync(bytes).readFile('small'), 'ENOTSUP', /options.password/);
    for (const name of ['noise', 'large']) {
      bytes[bytes.indexOf(name) + 200] ^= 1;
      await expectFailure(ZipFs.openSync(bytes, { password }).readFile(name), 'EIO', /damaged/);
      await expectFailure(readInParts(ZipFs.openSync(bytes, { password }), name), 'EIO', /damaged/);
    }
  });
});

testWith('7z')('a wrong password is EACCES', async () => {
  const zip = ZipFs.openSync(madeBy('7z a -tzip -psecret -mem=AES256'), { password: 'guess' });
  const errors = await Promise.all(['small', 'noise'].map((name) => errorOf(zip.readFile(name))));
  expect(errors.map(({ code }) => code)).toContain('EACCES');
});

test("PKWARE's strong encryption is named", () => {
  const zip = ZipFs.openSync(craftZip([{ name: 'f', data: 'x', flags: 0x41 }]), { password });
  return expectFailure(zip.readFile('f'), 'ENOTSUP', /strong encryption/);
});

test('a password of the wrong type is refused, and not shown', async () => {
  const error = await expectFailure(ZipFs.open(craftZip([]), { password: 1234 }), 'ERR_INVALID_ARG_TYPE', /password/);
  expect(error.message).not.toContain('1234');
});
