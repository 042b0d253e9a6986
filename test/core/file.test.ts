import { BasePathFs, MemMapFs, memFile, OsFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf } from '../support/outcomes';
import { tempFolder } from '../support/temp';

describe.each([
  ['memory', () => new MemMapFs()],
  ['disk', () => new BasePathFs(new OsFs(), tempFolder())],
])('a File on %s', (_, make) => {
  test('writes that are not awaited land in order, and close waits for them', async () => {
    const fs = make();
    const file = await fs.create('/f');
    const parts = Array.from({ length: 200 }, (_each, index) => `${index},`);
    const writes = parts.map((part) => file.write(part));
    await file.close();
    expect(await fs.readFile('/f', 'utf8')).toBe(parts.join(''));
    expect(await Promise.all(writes)).toEqual(parts.map((part) => part.length));
  });

  test('a blocking close lets writes in flight finish on their own file', async () => {
    const fs = make();
    const file = await fs.create('/f');
    const writes = [file.write('a'), file.write('b')];
    file.closeSync();
    using _other = fs.createSync('/other');
    await Promise.all(writes);
    expect([await fs.readFile('/f', 'utf8'), await fs.readFile('/other', 'utf8')]).toEqual(['ab', '']);
  });

  test('its web streams carry a large file and leave it open', async () => {
    const content = Buffer.from(Array.from({ length: 300_000 }, (_each, index) => index % 251));
    await using file = await make().create('/f');
    await new Response(content).body.pipeTo(file.writable);
    await file.seek(10);
    expect(Buffer.from(await new Response(file.readable).arrayBuffer()).equals(content.subarray(10))).toBe(true);
  });

  test('using closes it', async () => {
    let escaped = null;
    {
      using file = make().createSync('/f');
      escaped = file;
    }
    expect(await codeOf(escaped.stat())).toBe('EBADF');
  });
});

test('memFile is a file of its own, with a copy of the data', () => {
  const data = Buffer.from('hello');
  const file = memFile('note.txt', data);
  data.fill(0);
  file.seekSync(0, 'end');
  file.writeStringSync('!');
  const buffer = Buffer.alloc(8);
  expect(buffer.toString('utf8', 0, file.readAtSync(buffer, 0))).toBe('hello!');
  expect([file.name, file.statSync().name, file.statSync().size]).toEqual(['note.txt', 'note.txt', 6]);
});
