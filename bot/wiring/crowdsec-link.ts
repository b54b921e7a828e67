import { dirname, join, resolve } from 'node:path';
import { isExecutable, which } from '../../adapters/caddy/binary/programs.ts';
import { crowdSecPaths } from '../../adapters/crowdsec/config.ts';
import { CrowdSecHub, hubBranches } from '../../adapters/crowdsec/hub.ts';
import { CrowdSecApi, type LocalApiCredentials } from '../../adapters/crowdsec/local-api.ts';
import { ManagedCrowdSec } from '../../adapters/crowdsec/managed.ts';
import { CrowdSecPrograms, type ProgramName } from '../../adapters/crowdsec/programs.ts';
import { proxyEnvironment } from '../../adapters/network/proxy.ts';
import { ProcessSupervisor } from '../../adapters/process/supervisor.ts';
import type { LocalApi } from '../../core/crowdsec/api.ts';
import { banFilesProblem } from '../../core/crowdsec/enforcer.ts';
import type { Hub } from '../../core/crowdsec/hub.ts';
import { endpointOf, parseAddress } from '../../core/model/values/address.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { OwnListener } from '../../core/nodes/listeners.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { CrowdSecConfig } from '../config/crowdsec.ts';
import type { Teardown } from '../teardown.ts';
import type { AppContext } from './context.ts';

const NO_KEY = 'CROWDSEC_LAPI_URL needs CROWDSEC_BOUNCER_KEY. `cscli bouncers add gatehouse` makes one.';

/** The CrowdSec in use, whoever runs it. Nothing is started or asked yet. */
export interface CrowdSecLink {
  api: LocalApi;
  hub: Hub;
  managed: ManagedCrowdSec | undefined;
  setupProblem: () => string | undefined;
  coverageProblem: () => string | undefined;
  ownListeners(): OwnListener[];
}

/** Comes before the write path, whose guards need its listener and its set-up problem. */
export function linkCrowdSec(
  { config, paths, kv, redactor, clock, log }: AppContext & { config: CrowdSecConfig },
  nodes: Nodes,
  teardown: Teardown,
): CrowdSecLink {
  const url = config.CROWDSEC_LAPI_URL;
  const crowdSecDirs = crowdSecPaths(join(paths.root, 'crowdsec'));
  const environment = { ...process.env, ...proxyEnvironment(config) };
  const programs = new CrowdSecPrograms((name) => findProgram(config, name), environment, redactor);
  const branches = (): Promise<string[][]> => hubAddresses(config, programs);
  const packaged = (): string | undefined => programs.shipped('usr/share/crowdsec');
  const hub = new CrowdSecHub({ branches, packaged, cacheFile: join(crowdSecDirs.root, 'hub-index.json') }, clock);
  const local = nodes.get(LOCAL_NODE);
  const options = {
    paths: crowdSecDirs,
    runDirectory: join(paths.run, 'crowdsec'),
    // A pattern covers the nodes that join later, with no restart.
    accessLogs: [
      resolve(local?.banFiles?.accessLog ?? join(paths.logs, 'access.log')),
      resolve(paths.nodeLogs, '*.log'),
    ],
    central: config.CROWDSEC_CENTRAL_API,
  };
  const supervisor = new ProcessSupervisor({ clock, log });
  const managed = url ? undefined : new ManagedCrowdSec(options, programs, hub, supervisor, kv, redactor);
  teardown.add(() => teardown.deliberate && managed?.stop());
  const setupProblem = (): string | undefined => {
    if (local && !local.banFiles) return banFilesProblem(local);
    if (managed) return managed.missing();
    return config.CROWDSEC_BOUNCER_KEY ? undefined : NO_KEY;
  };
  return {
    api: new CrowdSecApi(() => managed?.access() ?? externalAccess(config), redactor, clock),
    hub,
    managed,
    setupProblem,
    coverageProblem: () => setupProblem() ?? nodes.all().map(banFilesProblem).find(Boolean),

    ownListeners() {
      const own = managed?.port ? { host: '127.0.0.1', port: managed.port } : undefined;
      const endpoint = url ? endpointOf(parseAddress(new URL(url).origin)) : own;
      return endpoint ? [{ what: "CrowdSec's local API", ...endpoint, privileged: true }] : [];
    },
  };
}

export function externalAccess(config: CrowdSecConfig): LocalApiCredentials {
  const { CROWDSEC_LAPI_URL: url, CROWDSEC_BOUNCER_KEY: bouncerKey } = config;
  const { CROWDSEC_MACHINE_ID: id, CROWDSEC_MACHINE_PASSWORD: password } = config;
  if (!url || !bouncerKey) throw new Error(NO_KEY);
  return { url, bouncerKey, machine: id && password ? { id, password } : undefined };
}

export function findProgram(config: CrowdSecConfig, name: ProgramName): string | undefined {
  const { CROWDSEC_BIN: crowdsec, CSCLI_BIN: cscli } = config;
  const named = name === 'crowdsec' ? crowdsec : cscli;
  if (named) return named.includes('/') ? [resolve(named)].find(isExecutable) : which(named, process.env);
  // The cscli of the same package is the one that knows this CrowdSec's database.
  const beside = crowdsec?.includes('/') ? [resolve(dirname(crowdsec), name)] : [];
  return beside.find(isExecutable) ?? which(name, process.env);
}

/** Either variable names one branch. Once it is set, the public addresses are never asked. */
async function hubAddresses(config: CrowdSecConfig, programs: CrowdSecPrograms): Promise<string[][]> {
  const own = [config.CROWDSEC_HUB_URL, config.CROWDSEC_HUB_MIRROR_URL].filter((url) => url !== undefined);
  return own.length > 0 ? [own] : hubBranches(await programs.version().catch(() => undefined));
}
