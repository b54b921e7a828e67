import { defineConfig } from 'vitest/config';
import { SlowestFirst } from './test/support/sequencer.ts';
import { compiledWorkerModules } from './test/support/worker-modules.ts';

export default defineConfig(({ mode }) => ({
  plugins: [compiledWorkerModules],
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts', ...(mode === 'quick' ? ['test/support/bundle.ts'] : [])],
    tags: [{ name: 'full', description: 'Left out of `npm test`, and run by `npm run test:full`.' }],
    // Tests start real servers, often on a small and busy machine.
    testTimeout: 60_000,
    hookTimeout: 30_000,
    // Much of a test's time is spent waiting for a timer, so it takes more workers than cores to keep them busy.
    maxWorkers: 5,
    sequence: { sequencer: SlowestFirst },
    // A new process for each file would spend longer on imports than most files spend on their tests.
    isolate: false,
    unstubEnvs: true,
  },
}));
