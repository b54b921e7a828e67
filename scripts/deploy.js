// Upgrades a Compose stack that is kept apart from this checkout. See docs/deploy.md.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { runSetup, step } from './setup/step.js';

await runSetup(async (root) => {
  // Without scripts: the image compiles its own SQLite, so a server needs no compiler.
  if (!existsSync(join(root, 'node_modules/yaml'))) {
    const flags = ['--no-save', '--ignore-scripts', '--dry-run=false', '--no-audit', '--no-fund'];
    await step('Installing dependencies', ['npm', 'install', ...flags], { cwd: root });
  }
  const { deploy } = await import('./deploy/main.js');
  await deploy(root);
});
