import { hostname } from 'node:os';
import { dockerEngine } from '../../adapters/docker/engine.ts';
import { Discovery } from '../../core/docker/discovery.ts';
import type { Network } from '../../core/routing/own-listeners.ts';
import type { Basics } from './basics.ts';

export function wireDiscovery({ config }: Pick<Basics, 'config'>, network: Network): Discovery {
  const { GATEHOUSE_DOCKER_HOSTS: servers, CADDY_ADMIN_URL: admin, XDG_RUNTIME_DIR: runtime } = config;
  const caddyHost = admin && 'origin' in admin ? new URL(admin.origin).hostname : undefined;
  return new Discovery(servers, dockerEngine(runtime), network, caddyHost, hostname());
}
