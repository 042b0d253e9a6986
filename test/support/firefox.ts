import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { findProgram } from '../servers/sandbox.js';

/** No updates, no telemetry, and nothing else that Firefox would fetch by itself. */
const QUIET = {
  'app.normandy.enabled': false,
  'app.update.disabledForTesting': true,
  'browser.newtabpage.enabled': false,
  'browser.region.network.url': '',
  'browser.region.update.enabled': false,
  'browser.safebrowsing.downloads.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.safebrowsing.update.enabled': false,
  'browser.search.update': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'datareporting.usage.uploadEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.getAddons.cache.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  'telemetry.fog.test.localhost_port': -1,
  'toolkit.telemetry.enabled': false,
  'toolkit.telemetry.unified': false,
};

const executablePath = findProgram('firefox');

/** For `describe.skipIf`. With STRATAFS_REQUIRE_ALL set, a missing browser is an error instead. */
export const noFirefox = executablePath === undefined;

if (noFirefox) {
  const advice = 'Firefox is not installed. To get it: bash test/servers/install.sh';
  if (process.env.STRATAFS_REQUIRE_ALL) throw new Error(advice);
  console.warn(`Skipping the tests in Firefox. ${advice}`);
}

/**
 * A headless Firefox with a new profile. The caller closes it. Playwright needs a patched Firefox, so this is
 * Puppeteer's `Browser`, with Playwright's names for the two methods that differ.
 */
export async function launchFirefox() {
  const { launch } = await import('puppeteer-core');
  // With the first of these, Firefox stops rather than connect to another machine.
  const env = { ...process.env, MOZ_DISABLE_NONLOCAL_CONNECTIONS: '1', MOZ_CRASHREPORTER_DISABLE: '1' };
  // Firefox flushes its storage at every change, which is slow on a disk.
  const userDataDir = mkdtempSync(`${existsSync('/dev/shm') ? '/dev/shm' : tmpdir()}/stratafs-firefox-`);
  const browser = await launch({
    browser: 'firefox',
    userDataDir,
    executablePath,
    extraPrefsFirefox: QUIET,
    env,
    timeout: 100_000,
  });
  const newContext = async () => {
    const context = await browser.createBrowserContext();
    const newPage = async () => Object.assign(await context.newPage(), { context: () => ({ newPage }) });
    return { newPage, close: () => context.close() };
  };
  return {
    newContext,
    close: () => browser.close().finally(() => rmSync(userDataDir, { recursive: true, force: true })),
  };
}
