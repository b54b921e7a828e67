import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/picture/*.picture.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/support/bundle.ts'],
    testTimeout: 120_000,
  },
});
