// Each bundles `entry` for a browser with default settings, fails on any warning, and returns the script.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

function refuse(warnings) {
  if (warnings.length > 0) throw new Error(warnings.map((each) => each.message ?? each.text ?? each).join('\n'));
}

export const bundlers = {
  async esbuild(entry) {
    const { build } = await import('esbuild');
    const { outputFiles, warnings } = await build({ entryPoints: [entry], bundle: true, write: false });
    refuse(warnings);
    return outputFiles[0].text;
  },

  async webpack(entry) {
    const { default: webpack } = await import('webpack');
    const path = join(dirname(entry), 'webpack');
    // Minifying takes long and decides nothing here; without it the script is large enough for a hint.
    const speed = { optimization: { minimize: false }, performance: false };
    const stats = await promisify(webpack)({ mode: 'production', entry, output: { path }, ...speed });
    refuse([...stats.compilation.errors, ...stats.compilation.warnings]);
    return readFileSync(join(path, 'main.js'), 'utf8');
  },

  async vite(entry) {
    const { build, createLogger } = await import('vite');
    const warnings = [];
    const note = (message) => warnings.push(message);
    const { output } = await build({
      root: dirname(entry),
      logLevel: 'warn',
      customLogger: { ...createLogger('silent'), warn: note, warnOnce: note },
      build: { write: false, rollupOptions: { input: entry } },
    });
    refuse(warnings);
    return output[0].code;
  },
};
