// What the adapter does differently when it stands in for node:fs itself.
import { once } from 'node:events';
import fs from 'node:fs';
import { mockFs } from 'stratafs/testing';
import { expect, test, vi } from 'vitest';
import { tempFolder } from '../../support/temp';

test("under a mock, streams have Node's constructors and call stubs", async () => {
  const dir = tempFolder();
  using _mock = mockFs({ [`${dir}/f`]: 'text' });
  using write = vi.spyOn(fs, 'write');
  using fsync = vi.spyOn(fs, 'fsync');
  using read = vi.spyOn(fs, 'read');
  const [reader, writer] = [fs.createReadStream(`${dir}/f`), fs.createWriteStream(`${dir}/g`, { flush: true })];
  await once(reader.pipe(writer), 'close');
  expect([reader.constructor, writer.constructor]).toEqual([fs.ReadStream, fs.WriteStream]);
  expect([read, write, fsync].map((spy) => spy.mock.calls.length)).toEqual([2, 1, 1]);
  expect(fs.readFileSync(`${dir}/g`, 'utf8')).toBe('text');
});

test('under a mock, the stack of an error names the caller', async () => {
  using _mock = mockFs({}, { hideDisk: true });
  const callsBlocking = () => fs.readFileSync('/no');
  const callsAsync = async () => await fs.promises.access('/no');
  expect(callsBlocking).toThrow(expect.objectContaining({ stack: expect.stringContaining('callsBlocking') }));
  await expect(callsAsync()).rejects.toMatchObject({ stack: expect.stringMatching(/Object\.access.*\n.*callsAsync/) });
});
