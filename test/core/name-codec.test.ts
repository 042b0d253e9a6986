import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeName, encodeName, hasRawBytes, isSecondSpelling, nameLength, showName } from '../../src/core/name-codec';

// What Python gives for bytes.decode('utf-8', 'surrogateescape').
test.each([
  ['636166e9', 'caf\udce9'],
  ['636166c3a9', 'café'],
  ['efbfbd', '\ufffd'],
  ['efbfbdff', '\ufffd\udcff'],
  ['efbbbfff', '\ufeff\udcff'],
  ['c0af', '\udcc0\udcaf'],
  ['eda080', '\udced\udca0\udc80'],
  ['f09f9280e9', '💀\udce9'],
  ['f09f92', '\udcf0\udc9f\udc92'],
  ['f4908080', '\udcf4\udc90\udc80\udc80'],
])('the bytes %s are the name %j', (hex, name) => {
  expect(decodeName(Buffer.from(hex, 'hex'))).toBe(name);
  expect(encodeName(name).toString('hex')).toBe(hex);
});

test('any bytes come back the same, and only those that are not UTF-8 are escaped', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4, min: 0x7e }),
    fc.string({ unit: 'binary', maxLength: 2 }).map((text) => Buffer.from(text)),
  );
  const holds = (pieces) => {
    const bytes = Buffer.concat(pieces);
    const name = decodeName(bytes);
    expect(encodeName(name)).toEqual(bytes);
    expect(nameLength(name)).toBe(bytes.length);
    expect(hasRawBytes(name)).toBe(!isUtf8(bytes));
    expect(isSecondSpelling(name)).toBe(false);
  };
  fc.assert(fc.property(fc.array(piece), holds), { seed: 383, numRuns: 1000 });
});

test('valid UTF-8 written as raw bytes is a second spelling', () => {
  expect(isSecondSpelling('caf\udcc3\udca9')).toBe(true);
  expect(isSecondSpelling('\udcf0\udc9f\udc92\udc80')).toBe(true);
  expect(isSecondSpelling('\udcc3/\udca9')).toBe(false);
});

test('no surrogate stands for a slash, a dot or NUL', () => {
  expect(encodeName('\udc2f\udc2e\udc00\udce9').toString('hex')).toBe('efbfbdefbfbdefbfbde9');
});

test('raw bytes are shown as escapes', () => {
  expect(showName('💀caf\udce9')).toBe('💀caf\\xe9');
});
