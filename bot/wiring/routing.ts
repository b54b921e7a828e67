import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { CaddyEdge } from '../../adapters/caddy/edge.ts';
import { knownModules } from '../../adapters/caddy/features.ts';
import { nodeCron } from '../../adapters/cron/cron.ts';
import type { Resolver } from '../../adapters/network/lookup.ts';
import { sqliteJournal } from '../../adapters/sqlite/journal.ts';
import type { Routing } from '../../commands/subsystems.ts';
import { refuseBadSchedules } from '../../core/backup/schedule.ts';
import { MINUTE, SECOND } from '../../core/clock.ts';
import { EdgeNews } from '../../core/reconcile/news.ts';
import { Reconciler } from '../../core/reconcile/reconciler.ts';
import { refuseOwnListeners } from '../../core/routing/own-listeners.ts';
import { refuseUnenforceable } from '../../core/security/rules.ts';
import { Changes, objection } from '../../core/state/changes.ts';
import { refuseUnreadable } from '../../core/state/sealed.ts';
import type { PartStatus } from '../../core/status.ts';
import type { Memory } from '../../core/storage.ts';
import { sentences } from '../../core/text/format.ts';
import { DnsCredentials } from '../../core/tls/dns.ts';
import { refuseUnissuable } from '../../core/tls/rules.ts';
import type { Service } from '../service.ts';
import type { WiredAlerting } from './alerting.ts';
import type { Basics } from './basics.ts';
import type { Caddy } from './caddy.ts';
import type { CrowdSecLink } from './crowdsec.ts';

export interface WiredRouting extends Routing, Service {
  edge: CaddyEdge;
  draining: Set<string>;
}

export function wireRouting(
  basics: Basics,
  caddy: Caddy,
  crowdsec: CrowdSecLink,
  { alerts, conditions }: WiredAlerting,
  resolver: Resolver,
): WiredRouting {
  const { config, layout, db, memory, vault, redactor, clock } = basics;
  const { GATEHOUSE_ACME_CA: ca, GATEHOUSE_ACME_CA_ROOT: root, GATEHOUSE_ACME_EMAIL: email } = config;
  const acme = { ca, email, root: root && resolve(root) };
  const credentials = new DnsCredentials(vault, redactor);
  const secrets = { open: vault.open.bind(vault), dns: credentials.of.bind(credentials) };
  const draining = new Set<string>();
  const context = {
    draining,
    ...caddy.listeners,
    acme,
    secrets,
    bans: caddy.bans,
    logFile: caddy.log?.path,
    installation: installationId(memory),
  };
  const edge = new CaddyEdge(caddy.admin, context, layout.replacedConfigs, redactor, clock);
  const journal = sqliteJournal(db);
  const news = new EdgeNews(alerts, conditions, clock);
  const reconciler = new Reconciler(edge, journal, news, memory, clock);
  const api = { what: "Gatehouse's own API", ...config.GATEHOUSE_API_LISTEN, privileged: true };
  const refuseLoops = refuseOwnListeners(() => [...caddy.ownListeners, ...crowdsec.ownListeners(), api], resolver);
  const modules = knownModules(caddy.admin);
  const lasting = [refuseLoops, refuseUnissuable(modules, ca !== undefined), refuseUnenforceable(modules)];
  const guards = [...lasting, refuseBadSchedules(nodeCron), crowdsec.guard];
  const changes = new Changes(journal, db.transaction, reconciler, guards, clock);

  return {
    changes,
    journal,
    edge,
    reconciler,
    ports: caddy.listeners,
    draining,
    modules,
    credentials,
    edgeParts: () => edgeParts(reconciler, caddy),
    status: () => edgeParts(reconciler, caddy),
    stop: () => changes.settled(),
    start(jobs) {
      const { managed } = caddy;
      // Between two runs a listener can move onto a target, Caddy can lose a module, and the key can change.
      void jobs.every(10 * MINUTE, 'check the stored config against this machine', async () => {
        const problems = await Promise.all(
          [...lasting, refuseUnreadable(vault)].map((guard) => objection(guard, changes.state)),
        );
        if (await modules.available()) news.unworkable(problems.filter((problem) => problem !== undefined));
      });
      // A restarted Caddy serves nothing until it is given its config, so that does not wait for the timer.
      if (managed)
        void jobs.every(
          SECOND / 4,
          'configure a restarted Caddy',
          async () => (await managed.restarted()) && changes.reconcile(),
        );
      return jobs.every(5 * SECOND, 'reconcile', () => changes.reconcile());
    },
  };
}

function installationId(memory: Memory): string {
  const id = memory.get('installation') ?? randomBytes(6).toString('hex');
  memory.set('installation', id);
  return id;
}

function edgeParts({ status: { condition, reason } }: Reconciler, caddy: Caddy): PartStatus[] {
  const detail =
    sentences(reason && `${reason.replace(/^./, (first) => first.toUpperCase())}.`, caddy.describe()) ?? '';
  const missing = (name: string, detail: string): PartStatus => ({ name, state: 'limited', detail });
  return [
    { name: `Caddy: ${condition}`, state: condition === 'live' ? 'ok' : 'down', detail },
    ...(caddy.log ? [] : [missing("Caddy's log is not shared", 'Set CADDY_LOG_DIR for faster alerts and /logs.')]),
    ...(caddy.sharesStorage
      ? []
      : [missing("Caddy's data is not shared", 'Set CADDY_DATA_DIR to have certificates in backups.')]),
  ];
}
