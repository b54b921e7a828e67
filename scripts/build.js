// Takes a checkout in any state to a runnable dist/. It runs before install, so it imports only Node itself.
import { compile } from './setup/compile.js';
import { install } from './setup/install.js';
import { runSetup } from './setup/step.js';

await runSetup(async (root) => {
  await install(root);
  await compile(root);
});
