import { UpgradedBinary } from '../../adapters/caddy/binary/upgraded.ts';
import type { ManagedCaddy } from '../../adapters/caddy/managed.ts';
import { proxyEnvironment } from '../../adapters/network/proxy.ts';
import { definedFields } from '../../core/collections.ts';
import type { Log } from '../../core/log.ts';
import type { Features } from '../../core/nodes/features.ts';
import type { CaddyUpgrader } from '../../core/nodes/upgrade.ts';
import type { Config } from '../config/schema.ts';
import { dataPaths } from '../data-paths.ts';

/** The binary for the managed Caddy, which is fetched if need be. */
export async function findCaddyBinary(config: Config, log: Pick<Log, 'info'>): Promise<string> {
  const { defaultCacheDir, findCaddy } = await import('../../adapters/caddy/binary/find.ts');
  return findCaddy({
    upgraded: upgradedBinary(config).path(),
    configured: config.CADDY_BIN,
    releasesUrl: config.CADDY_RELEASES_URL,
    cacheDir: defaultCacheDir(),
    env: fetchingEnvironment(config),
    log,
  });
}

export async function managedUpgrader(config: Config, caddy: ManagedCaddy): Promise<CaddyUpgrader> {
  const { ManagedUpgrader } = await import('../../adapters/caddy/upgrade/managed.ts');
  return new ManagedUpgrader({
    caddy,
    upgraded: upgradedBinary(config),
    env: fetchingEnvironment(config),
    releasesUrl: config.CADDY_RELEASES_URL,
    downloadUrl: config.CADDY_DOWNLOAD_URL,
  });
}

/** For a Caddy that someone else runs. */
export function manualUpgrader(features: Features, compose?: Pick<Config, 'CADDY_PLUGINS'>): CaddyUpgrader {
  return {
    async plan(plugins) {
      const { composeSteps, externalSteps } = await import('../../adapters/caddy/upgrade/manual.ts');
      const steps = compose
        ? composeSteps(plugins, compose.CADDY_PLUGINS)
        : externalSteps(plugins, await features.refresh());
      return { kind: 'manual', steps };
    },
  };
}

function upgradedBinary({ GATEHOUSE_DATA_DIR, CADDY_BIN }: Config): UpgradedBinary {
  return new UpgradedBinary(dataPaths(GATEHOUSE_DATA_DIR).upgradedCaddy, CADDY_BIN);
}

/** For apt and Go, which know nothing of `.env`. */
function fetchingEnvironment(config: Config): NodeJS.ProcessEnv {
  return { ...process.env, ...proxyEnvironment(config), ...definedFields({ GOPROXY: config.GOPROXY }) };
}
