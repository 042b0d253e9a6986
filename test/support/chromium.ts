import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => NAMES.map((name) => join(folder, name)))
  .find((path) => existsSync(path));

/** For `describe.skipIf`. With STRATAFS_REQUIRE_ALL set, a missing browser is an error instead. */
export const noChromium = executablePath === undefined;

if (noChromium) {
  const advice = 'Chromium is not on PATH. To get it: apt-get install chromium';
  if (process.env.STRATAFS_REQUIRE_ALL) throw new Error(advice);
  console.warn(`Skipping the browser tests. ${advice}`);
}

/** A headless browser with a new profile, as a Playwright `Browser`. The caller closes it. */
export async function launchChromium() {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: QUIET });
}
