import { dirname, join, resolve } from 'node:path';
import { isExecutable, which } from '../../adapters/caddy/binary/programs.ts';
import { BanFiles } from '../../adapters/crowdsec/ban-files.ts';
import { homeAt } from '../../adapters/crowdsec/home.ts';
import { CrowdSecHub, publicHub } from '../../adapters/crowdsec/hub.ts';
import { type Access, CrowdSecApi } from '../../adapters/crowdsec/local-api.ts';
import { ManagedCrowdSec } from '../../adapters/crowdsec/managed.ts';
import { type ProgramName, Programs } from '../../adapters/crowdsec/programs.ts';
import { ProcessSupervisor } from '../../adapters/process/supervisor.ts';
import { SECOND } from '../../core/clock.ts';
import type { LocalApi } from '../../core/crowdsec/api.ts';
import { BanList } from '../../core/crowdsec/ban-list.ts';
import { Bans } from '../../core/crowdsec/bans.ts';
import { checkCrowdSec, crowdSecStatus } from '../../core/crowdsec/checks.ts';
import { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { Enforcer, type Gate, rememberedRanges } from '../../core/crowdsec/enforcer.ts';
import { refuseImpossibleCrowdSec } from '../../core/crowdsec/guard.ts';
import type { Hub } from '../../core/crowdsec/hub.ts';
import { CrowdSecNews } from '../../core/crowdsec/news.ts';
import { Presets } from '../../core/crowdsec/presets.ts';
import { endpointOf, parseAddress } from '../../core/routing/address.ts';
import type { OwnListener } from '../../core/routing/own-listeners.ts';
import type { Changes, Guard } from '../../core/state/changes.ts';
import type { PartStatus } from '../../core/status.ts';
import type { CrowdSecConfig } from '../config/crowdsec.ts';
import type { Service } from '../service.ts';
import type { Teardown } from '../teardown.ts';
import type { WiredAlerting } from './alerting.ts';
import type { Basics } from './basics.ts';
import type { Caddy } from './caddy.ts';

const NOT_SHARED = 'Bans reach Caddy through a directory that both can see. Set CADDY_LOG_DIR.';
const NO_KEY = 'CROWDSEC_LAPI_URL needs CROWDSEC_BOUNCER_KEY. `cscli bouncers add gatehouse` makes one.';

/** The CrowdSec in use, whoever runs it. Nothing is started or asked yet. */
export interface CrowdSecLink {
  api: LocalApi;
  hub: Hub;
  managed: ManagedCrowdSec | undefined;
  impossible(): string | undefined;
  guard: Guard;
  ownListeners(): OwnListener[];
}

export interface WiredCrowdSec extends Service {
  bouncer: CrowdSec;
  bans: Bans;
  presets: Presets;
  check(): Promise<PartStatus[]>;
}

/** Comes before the routing, which needs its guard, its listener and the banned ranges. */
export function linkCrowdSec(
  { config, layout, memory, redactor, clock, log }: Basics & { config: CrowdSecConfig },
  caddy: Caddy,
  teardown: Teardown,
): CrowdSecLink {
  if (caddy.bans) caddy.bans.ranges = rememberedRanges(memory);
  const url = config.CROWDSEC_LAPI_URL;
  const home = homeAt(join(layout.root, 'crowdsec'));
  const programs = new Programs((name) => findProgram(config, name), process.env, redactor);
  const addresses = (): Promise<string[]> => hubAddresses(config, programs);
  const packaged = (): string | undefined => programs.shipped('usr/share/crowdsec');
  const hub = new CrowdSecHub({ addresses, packaged, cacheFile: join(home.root, 'hub-index.json') }, clock);
  const options = {
    home,
    runDirectory: join(layout.run, 'crowdsec'),
    accessLog: resolve(caddy.bans?.accessLog ?? join(layout.logs, 'access.log')),
    central: config.CROWDSEC_CENTRAL_API,
  };
  const supervisor = new ProcessSupervisor({ clock, log });
  const managed = url ? undefined : new ManagedCrowdSec(options, programs, hub, supervisor, memory, redactor);
  teardown.add(() => teardown.deliberate && managed?.stop());
  const impossible = (): string | undefined => {
    if (!caddy.bans) return NOT_SHARED;
    if (managed) return managed.missing();
    return config.CROWDSEC_BOUNCER_KEY ? undefined : NO_KEY;
  };
  return {
    api: new CrowdSecApi(() => managed?.access() ?? externalAccess(config), redactor, clock),
    hub,
    managed,
    impossible,
    guard: refuseImpossibleCrowdSec(impossible),
    ownListeners() {
      const own = managed?.port ? { host: '127.0.0.1', port: managed.port } : undefined;
      const endpoint = url ? endpointOf(parseAddress(new URL(url).origin)) : own;
      return endpoint ? [{ what: "CrowdSec's local API", ...endpoint, privileged: true }] : [];
    },
  };
}

export function wireCrowdSec(
  { db, memory, clock, log }: Basics,
  { api, hub, managed, impossible }: CrowdSecLink,
  caddy: Caddy,
  changes: Changes,
  { alerts, conditions }: WiredAlerting,
): WiredCrowdSec {
  const list = new BanList(api, clock, log);
  const enforcer = new Enforcer(gateOf(caddy, changes), memory);
  const news = new CrowdSecNews(alerts, conditions, memory, db.transaction, clock);
  const crowdsec = new CrowdSec({ source: changes, instance: managed, impossible, list, enforcer, news, clock, log });
  const bans = new Bans(crowdsec, api, list);
  return {
    bouncer: crowdsec,
    bans,
    presets: new Presets(crowdsec, hub, managed),
    check: () => checkCrowdSec(crowdsec, managed, api, bans),
    status: () => crowdSecStatus(crowdsec, bans),
    start: (jobs) => void jobs.every(SECOND, "follow CrowdSec's decisions", () => crowdsec.tend()),
    stop() {
      const closed = crowdsec.close();
      // A pull under way would hold up the exit.
      api.close();
      return closed;
    },
  };
}

function gateOf({ bans }: Caddy, changes: Changes): Gate {
  const files = bans && new BanFiles(bans.directory);
  return {
    setAddresses: (addresses) => files?.set(addresses) ?? Promise.reject(new Error(NOT_SHARED)),
    setRanges(ranges) {
      if (bans) bans.ranges = ranges;
      return changes.reconcile();
    },
  };
}

export function externalAccess(config: CrowdSecConfig): Access {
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

/** Once either is set, the public addresses are never asked. */
async function hubAddresses(config: CrowdSecConfig, programs: Programs): Promise<string[]> {
  const own = [config.CROWDSEC_HUB_URL, config.CROWDSEC_HUB_MIRROR_URL].filter((url) => url !== undefined);
  return own.length > 0 ? own : publicHub(await programs.version().catch(() => undefined));
}
