import { distinct } from '../../core/collections.ts';
import { MASK } from '../../core/secrets.ts';
import type { Json } from './render/json.ts';
import { PROBE_SERVER_ID } from './render/probe-server.ts';

/** The parts of a config, ours or not, that are read. */
export interface CaddyJson {
  admin?: Json;
  storage?: Json;
  apps?: {
    http?: { '@id'?: string; http_port?: number; https_port?: number; servers?: Record<string, Json> };
    [app: string]: unknown;
  };
}

/** Apps that serve nothing by themselves. */
const NON_SERVING_APPS = ['http', 'tls', 'pki', 'events'];

/** What a config serves: its host names, else its listeners, and any other apps. */
export function sitesOf(config: CaddyJson): string[] {
  const apps = config.apps ?? {};
  const servers = Object.values(apps.http?.servers ?? {}).filter(
    ({ routes, '@id': id }) => id !== PROBE_SERVER_ID && Array.isArray(routes) && routes.length > 0,
  );
  const names = servers.flatMap((server) => {
    const hosts = hostsIn(server.routes);
    return hosts.length > 0 ? hosts : [`everything on ${String(server.listen)}`];
  });
  const others = Object.keys(apps).filter((app) => !NON_SERVING_APPS.includes(app));
  return distinct([...names, ...others.map((app) => `the ${app} app`)]);
}

function hostsIn(value: unknown): string[] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key === 'host' && Array.isArray(inner) ? inner.map(String) : hostsIn(inner),
  );
}

const SECRET_FIELD = /(^|[_-])(token|secret|password|key|authorization)$|^secret_/i;

/** A config as readable text, without a DNS provider's settings or the fields whose names say that they are secret. */
export function redactConfig(config: CaddyJson): string {
  const isPlaceholder = (value: unknown): boolean => /^\{[^{}]+\}$/.test(String(value));
  const masked = (value: unknown): unknown => (isPlaceholder(value) ? value : MASK);
  return JSON.stringify(
    config,
    (field, value: unknown) => {
      if (field !== 'provider' || typeof value !== 'object' || value === null)
        return SECRET_FIELD.test(field) ? masked(value) : value;
      return Object.fromEntries(
        Object.entries(value).map(([key, inner]) => [key, key === 'name' ? inner : masked(inner)]),
      );
    },
    2,
  );
}
