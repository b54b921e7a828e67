import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'rolldown';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    bundle: string | undefined;
  }
}

/** Modules find fonts and the build's version relative to themselves, so each keeps the URL that it has in dist/. */
const keepModuleUrls: Plugin = {
  name: 'keep-module-urls',
  transform: {
    filter: { code: 'import.meta.url' },
    handler: (code, path) => code.replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path).href)),
  },
};

/**
 * Joins dist/ and its dependencies into a few files for this run. `npm test` starts the program over a hundred times,
 * and Node spends most of each start on finding and reading modules.
 */
export default async function setup(project: TestProject): Promise<() => void> {
  const { root } = project.config;
  // It stays inside the checkout, where Node can find the native modules.
  mkdirSync(join(root, '.cache'), { recursive: true });
  const dir = mkdtempSync(join(root, '.cache/bundle-'));
  await build({
    input: join(root, 'dist/bot/main.js'),
    platform: 'node',
    external: ['better-sqlite3', '@resvg/resvg-js', 'ssh2'],
    plugins: [keepModuleUrls],
    // The warnings are about discord.js and its optional dependencies.
    logLevel: 'silent',
    output: { dir, keepNames: true, comments: false },
  });
  project.provide('bundle', join(dir, 'main.js'));
  return () => rmSync(dir, { recursive: true });
}
