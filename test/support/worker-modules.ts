import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Plugin } from 'vitest/config';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A worker thread cannot load TypeScript, so code that a test runs in process names its compiled modules in dist/. */
export const compiledWorkerModules: Plugin = {
  name: 'compiled-worker-modules',
  enforce: 'pre',
  transform(code, path) {
    if (!code.includes('inWorkerIfLarge') || relative(ROOT, path).startsWith('test/')) return undefined;
    const compiled = pathToFileURL(join(ROOT, 'dist', relative(ROOT, path)).replace(/\.ts$/, '.js'));
    return code.replaceAll('import.meta.url', JSON.stringify(compiled.href));
  },
};
