import { existsSync, rmSync } from 'node:fs';
import type { AdminAddress } from '../../adapters/caddy/admin.ts';
import type { RenderedConfig } from '../../adapters/caddy/controller.ts';
import { CaddyInstallation } from '../../adapters/caddy/installation.ts';
import { encodeLastGood } from '../../adapters/caddy/last-good.ts';
import { ManagedCaddy } from '../../adapters/caddy/managed.ts';
import { LatestFile } from '../../adapters/files/latest-file.ts';
import { ProcessSupervisor } from '../../adapters/process/supervisor.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { SECOND } from '../../core/clock.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { NodeNotifier } from '../../core/nodes/notifier.ts';
import type { ProcessStatus } from '../../core/supervision.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';

/** The managed Caddy of a data directory. Nothing is started or asked yet. */
export function managedCaddy(
  { paths, redactor, clock, log }: Pick<AppContext, 'paths' | 'redactor' | 'clock' | 'log'>,
  binary: string,
): ManagedCaddy {
  const places = { socket: paths.socket('caddy'), dataDirectory: paths.root, runDirectory: paths.caddyRun };
  // A proxy from .env is kept from Caddy, which would send visitors' requests for HTTPS upstreams through it too.
  const installation = new CaddyInstallation(places, process.env);
  return new ManagedCaddy(binary, installation, new ProcessSupervisor({ clock, log }), redactor, clock);
}

/** For an installation that now uses another Caddy. A kept one would serve beside that, by rules that no longer change. */
export async function retireManagedCaddy(app: AppContext, inUse?: AdminAddress): Promise<void> {
  const { paths, log } = app;
  if (!existsSync(paths.lastGoodConfig)) return;
  const isInUse = inUse && 'socket' in inUse && inUse.socket === paths.socket('caddy');
  if (!isInUse && (await managedCaddy(app, 'caddy').stop()))
    log.warn({}, 'Stopped the managed Caddy, which is no longer the one in use');
  rmSync(paths.lastGoodConfig, { force: true });
}

export function saveLastGood(
  { paths, vault, log }: AppContext,
  managed: ManagedCaddy,
): (config: RenderedConfig) => Promise<void> {
  const file = new LatestFile(paths.lastGoodConfig, log);
  return async (config) => {
    const version = `${config.hash} ${managed.binary}`;
    if (file.holds(version)) return;
    const content = await encodeLastGood(managed.binary, config, vault);
    file.update(version, () => content);
  };
}

/** Keeps the managed Caddy answering and configured. Its stop ends an upgrade that is under way. */
export function managedCaddyService(
  { clock }: AppContext,
  nodes: Nodes,
  changes: Changes,
  { alerts, ongoing }: WiredAlerting,
): Service {
  const node = nodes.get(LOCAL_NODE);
  if (!node?.managed) return {};
  const { managed, upgrader } = node;
  const notifier = new NodeNotifier(LOCAL_NODE, nodes, alerts, ongoing, clock);
  return {
    start(jobs) {
      // A restarted Caddy serves nothing until it is given its config, so that does not wait for the timer.
      void jobs.every(SECOND / 4, 'configure a restarted Caddy', async () => {
        if (await managed.restarted()) await changes.reconcile([node]);
      });
      void jobs.every(2 * SECOND, 'replace a hung Caddy', async () => {
        if (await managed.replaceIfHung()) notifier.replacedHung();
      });
    },
    stop: () => upgrader.stop?.(),
  };
}

export function describeManaged({ pid, restarts, lastError, outdated }: ProcessStatus, where: string): string {
  return [
    `Managed, ${pid ? `pid ${pid}` : 'not running'}. ${where}`,
    outdated && 'Its program or environment has changed since it started, which takes effect when Caddy is restarted.',
    lastError && `Restarts: ${restarts}. Last exit: ${lastError}`,
  ]
    .filter(Boolean)
    .join(' ');
}
