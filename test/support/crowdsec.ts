import { execFile, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { inject, onTestFinished } from 'vitest';
import { crowdSecPaths, writeConfig } from '../../adapters/crowdsec/config.ts';
import { CrowdSecApi } from '../../adapters/crowdsec/local-api.ts';
import { CrowdSecPrograms } from '../../adapters/crowdsec/programs.ts';
import { register } from '../../adapters/crowdsec/registration.ts';
import { systemClock } from '../../core/clock.ts';
import { Redactor } from '../../core/secrets.ts';
import { eventually, freePort, scratchDirectory, startApp } from './servers.ts';

const unpacked = inject('crowdsec');

/** False only outside CI, on a machine that cannot get Debian's package. */
export const hasCrowdSec = unpacked !== undefined;

export const programOf = (name) => join(unpacked.root, 'usr/bin', name);

/**
 * A hub on loopback. `rules` maps the names of scenarios and parsers to their YAML, and each gets a collection of its
 * name, unless `collections` has one. Like the real hub it has only some branches, and answers 404 for the rest.
 */
export async function startHub(rules = {}) {
  const hub = { status: 200, rules, collections: {}, branches: ['master'], url: '', root: '', app: undefined };
  hub.app = await startApp('hub', {
    handler(request, response) {
      const [, branch, file] = request.url.split('/');
      if (hub.status === 200 && !hub.branches.includes(branch)) return response.writeHead(404).end();
      const body = file === '.index.json' ? JSON.stringify(indexOf(hub.rules, hub.collections)) : '/secret-plans\n';
      response.writeHead(hub.status).end(body);
    },
  });
  hub.root = `http://${hub.app.address}`;
  hub.url = `${hub.root}/master`;
  return hub;
}

export function indexOf(rules, collections = {}) {
  const index = { collections: {}, scenarios: {}, parsers: {} };
  for (const [name, yaml] of Object.entries(rules)) {
    const stage = yaml.includes('grok:') ? 's01-parse' : yaml.includes('whitelist:') ? 's02-enrich' : undefined;
    const kind = stage ? 'parsers' : 'scenarios';
    index.collections[name] = { description: `About ${name}`, [kind]: [name] };
    index[kind][name] = {
      path: join(kind, stage ?? '', `${name}.yaml`),
      stage,
      version: '0.1',
      versions: { 0.1: { digest: createHash('sha256').update(yaml).digest('hex') } },
      content: Buffer.from(yaml).toString('base64'),
    };
  }
  Object.assign(index.collections, collections);
  return index;
}

/** The settings for a managed CrowdSec, with a hub on loopback. */
export function managedEnv(hub) {
  return {
    CROWDSEC_BIN: programOf('crowdsec'),
    CSCLI_BIN: programOf('cscli'),
    CROWDSEC_HUB_URL: hub.url,
    CROWDSEC_CENTRAL_API: 'off',
    LD_LIBRARY_PATH: unpacked.libraries,
  };
}

export const crowdSecPid = (bot) => JSON.parse(readFileSync(join(bot.layout.run, 'crowdsec/crowdsec.pid'), 'utf8')).pid;

/** A local API that the test runs, as an operator would run one beside Gatehouse. It reads no log. */
export async function startCrowdSec() {
  const [home, port, hub] = [crowdSecPaths(scratchDirectory()), await freePort(), await startHub()];
  const env = { LD_LIBRARY_PATH: unpacked.libraries };
  await writeConfig(home, { port, accessLogs: [join(home.root, 'unused.log')], central: false });
  const access = await register(home, new CrowdSecPrograms(programOf, env, new Redactor()), `http://127.0.0.1:${port}`);
  const api = new CrowdSecApi(() => access, new Redactor(), systemClock);
  let child;

  const crowdsec = {
    port,
    env: {
      CROWDSEC_LAPI_URL: access.url,
      CROWDSEC_BOUNCER_KEY: access.bouncerKey,
      CROWDSEC_MACHINE_ID: access.machine.id,
      CROWDSEC_MACHINE_PASSWORD: access.machine.password,
      CROWDSEC_HUB_URL: hub.url,
    },
    async start() {
      child = spawn(programOf('crowdsec'), ['-c', home.config, '-no-cs'], { env, stdio: 'ignore' });
      await eventually(() => api.verify('machine'));
    },
    async stop() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    cscli: (...args) => promisify(execFile)(programOf('cscli'), ['-c', home.config, ...args], { env }),
    database: home.database,
  };
  onTestFinished(async () => {
    api.close();
    await crowdsec.stop();
  });
  await crowdsec.start();
  return crowdsec;
}
