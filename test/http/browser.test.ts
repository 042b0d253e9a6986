import { writeFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { MemMapFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { ZipFs } from 'stratafs/zip';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { ZipFile } from 'yazl';
import { launchChromium, noChromium } from '../support/chromium';
import { tempFolder } from '../support/temp';
import { listen } from './serving';

const AWKWARD_NAMES = [
  '<img src=x onerror="document.title=1">.txt',
  `a & b's "c" &amp;.txt`,
  '100% #1?.txt',
  'javascript:void(0).txt',
  'back\\slash.txt',
  '  two  spaces .txt',
  '日本語 🎉.txt',
  'עברית.txt',
  `${'long'.repeat(60)}.txt`,
];

const SITE = {
  'index.html': `<!doctype html><link rel="stylesheet" href="css/site.css"><script type="module" src="js/main.js"></script>
    <h1>Loading</h1><img src="logo.svg"><a href="guide">Guide</a>`,
  'css/site.css': 'h1 { color: rgb(1, 2, 3) }',
  'js/main.js': `import { name } from './name.mjs';
    const part = await fetch('data.txt', { headers: { range: 'bytes=300000-300004' } });
    document.querySelector('h1').textContent = name + ' ' + part.status + ' ' + (await part.text());`,
  'js/name.mjs': `export const name = 'Zürich';`,
  'data.txt': `${'.'.repeat(300_000)}found...`,
  'logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="17" height="9"/>',
  'guide/index.html': '<h2>The guide</h2>',
};

describe.skipIf(noChromium)('in Chromium', () => {
  let browser = undefined as never;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  async function visit(fs, options, path) {
    const { origin } = await listen(new HttpFs(fs, options).handler);
    const page = await browser.newPage({ viewport: { width: 360, height: 640 } });
    onTestFinished(() => page.close());
    await page.goto(origin + path);
    return { page, origin };
  }

  test('awkward names stay text, fit a phone, and link to their files', async () => {
    const folder = '<b>"folder"';
    const files = Object.fromEntries(AWKWARD_NAMES.map((name) => [`/${folder}/${name}`, name]));
    const { page, origin } = await visit(MemMapFs.from(files), { listing: true, prefix: '/files' }, '/files');
    await page.getByRole('link', { name: folder }).click();
    await page.getByText('9 items').waitFor();

    expect(await page.title()).toBe(`Index of /${folder}`);
    expect(await page.locator('img, b, script').count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    const links = await page.$$eval('td a:not(.folder)', (all) => all.map((link) => [link.textContent, link.href]));
    expect(links.map(([name]) => name)).toEqual(AWKWARD_NAMES.toSorted());
    for (const [name, href] of links) expect(await (await fetch(href)).text()).toBe(name);

    await page.getByRole('link', { name: 'Files' }).click();
    await page.waitForURL(`${origin}/files/`);
  });

  test('characters that hide or reorder text are spelled out', async () => {
    const { page } = await visit(MemMapFs.from({ '/a\u202etxt.exe': '', '/b\nc': '' }), { listing: true }, '/');
    expect(await page.locator('td a').allTextContents()).toEqual(['a\\u202etxt.exe', 'b\\u000ac']);
  });

  test('a site runs straight from a zip', async () => {
    const zip = new ZipFile();
    for (const [name, content] of Object.entries(SITE)) zip.addBuffer(Buffer.from(content), name);
    zip.end();
    const path = `${tempFolder()}/site.zip`;
    writeFileSync(path, await buffer(zip.outputStream));
    await using fs = await ZipFs.open(path);

    const { page, origin } = await visit(fs, {}, '/');
    await page.getByText('Zürich 206 found').waitFor();
    expect(await page.$eval('h1', (heading) => getComputedStyle(heading).color)).toBe('rgb(1, 2, 3)');
    expect(await page.$eval('img', (image) => image.naturalWidth)).toBe(17);
    await page.getByRole('link').click();
    await page.getByText('The guide').waitFor();
    expect(page.url()).toBe(`${origin}/guide/`);
  });
});
