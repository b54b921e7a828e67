import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { tableReporter } from './rig/table.ts';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/bench/*.bench.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/bench/rig/programs.ts'],
    reporters: ['default', tableReporter],
    // Parts would otherwise measure each other.
    fileParallelism: false,
    testTimeout: 30 * 60_000,
    hookTimeout: 60_000,
  },
});
