import { buildOwnCaddy } from './setup/own-caddy.js';
import { runSetup } from './setup/step.js';

await runSetup(async (root) => console.log(await buildOwnCaddy(root)));
