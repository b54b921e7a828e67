import { parseArgs } from 'node:util';
import { buildOwnCaddy } from './setup/own-caddy.js';
import { runSetup } from './setup/step.js';

await runSetup(async (root) => {
  const { values } = parseArgs({
    options: { with: { type: 'string', multiple: true }, without: { type: 'string', multiple: true } },
  });
  console.log(await buildOwnCaddy(root, process.env, { add: values.with, remove: values.without }));
});
