import { isIP } from 'node:net';
import { z } from 'zod';
import type { AdminAddress } from '../../adapters/caddy/admin.ts';
import { parseProxyUrl } from '../../adapters/network/proxy.ts';
import { isPlatformRole, parseUserId } from '../../core/access/users.ts';
import { parseDockerServer } from '../../core/docker/containers.ts';
import { endpointOf, parseAddress } from '../../core/model/values/address.ts';
import { LAN, rangeOrLan } from '../../core/model/values/ranges.ts';
import { quoted } from '../../core/text/format.ts';
import {
  duration,
  emailAddress,
  invalid,
  listOf,
  parsedBy,
  toggle,
  webUrl,
  wholeNumber,
  wordFrom,
} from '../../core/text/values.ts';
import { parseMasterKey } from '../../core/vault.ts';
import { DEFAULT_DATA_DIRECTORY } from '../data-paths.ts';
import { PLATFORMS, USER_ID_PATTERNS } from '../platforms.ts';
import { baseUrl } from './base-url.ts';
import { CROWDSEC_SECRETS, crowdSecVariables } from './crowdsec.ts';

const text = z.string().optional();
const port = wholeNumber(1, 65535).optional();

function token(shortest: number): z.ZodOptional<z.ZodString> {
  const rule = `Use ${shortest} or more characters without spaces. "openssl rand -hex 32" makes a good one.`;
  return z
    .string()
    .regex(new RegExp(`^[!-~]{${shortest},}$`), rule)
    .optional();
}

const person = parsedBy((typed) => {
  const id = parseUserId(typed, USER_ID_PATTERNS);
  return isPlatformRole(id) ? invalid('Name people here. Give a Discord role access with /user add.') : id;
});

const ipAddress = parsedBy((typed) => {
  const bare = typed.replace(/^\[(.*)\]$/, '$1');
  return isIP(bare) ? bare : invalid(`${quoted(typed)} is not an IP address, such as 127.0.0.1.`);
});

const listenAddress = parsedBy((typed) => endpointOf(parseAddress(typed.replace(/^:/, '0.0.0.0:'))));

const adminAddress = parsedBy((typed): AdminAddress => {
  const socket = /^unix:?\/*(\/.+)$/.exec(typed)?.[1];
  if (socket) return { socket };
  const url = URL.canParse(typed) ? new URL(typed) : undefined;
  const plain = url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`;
  return plain ? { origin: url.origin } : invalid('Use http://host:port or unix:/path, as in http://127.0.0.1:2019.');
});

const timeZone = parsedBy((typed) => {
  // The C library's forms, such as :/etc/localtime, are left to the system to check.
  if (typed.startsWith(':')) return typed;
  // A formatter also knows aliases and other spellings, but keeps megabytes of locale data in memory.
  if (['UTC', ...Intl.supportedValuesOf('timeZone')].includes(typed)) return typed;
  try {
    return new Intl.DateTimeFormat('en', { timeZone: typed }).resolvedOptions().timeZone;
  } catch {
    return invalid(`${quoted(typed)} is not a time zone, such as Europe/Berlin.`);
  }
});

/** Turns `A | B` into `A & B`. */
type Intersection<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

const platformVariables: Intersection<(typeof PLATFORMS)[number]['variables']> = Object.assign(
  {},
  ...PLATFORMS.map(({ variables }) => variables),
);

function parseHostName(typed: string): string {
  return isIP(typed) || /^[\w.-]+$/.test(typed)
    ? typed.toLowerCase()
    : invalid('Give a name or an IP address, without a port.');
}

export const variables = z.object({
  GATEHOUSE_DATA_DIR: z.string().default(DEFAULT_DATA_DIRECTORY),
  GATEHOUSE_ADMINS: listOf(person).default([]),
  GATEHOUSE_MASTER_KEY: parsedBy((typed) => parseMasterKey(typed).toString('hex')).optional(),
  ...platformVariables,
  GATEHOUSE_LOCAL_NODE: toggle.default(true),
  CADDY_ADMIN_URL: adminAddress.optional(),
  CADDY_BIN: text,
  GATEHOUSE_KEEP_CADDY: toggle.default(false),
  CADDY_RELEASES_URL: baseUrl,
  CADDY_DOWNLOAD_URL: baseUrl,
  GOPROXY: text,
  CADDY_PLUGINS: listOf(z.string()).default([]),
  GATEHOUSE_COMPOSE: toggle.default(false),
  CADDY_LOG_DIR: text,
  CADDY_DATA_DIR: text,
  GATEHOUSE_CADDY_HOST: parsedBy(parseHostName).optional(),
  GATEHOUSE_BIND: ipAddress.optional(),
  GATEHOUSE_HTTP_PORT: port,
  GATEHOUSE_HTTPS_PORT: port,
  GATEHOUSE_ACME_CA: webUrl.optional(),
  GATEHOUSE_ACME_CA_ROOT: text,
  GATEHOUSE_ACME_EMAIL: emailAddress.optional(),
  GATEHOUSE_API_LISTEN: listenAddress.prefault('127.0.0.1:9180'),
  GATEHOUSE_API_TOKEN: token(16),
  GATEHOUSE_EMERGENCY_TOKEN: token(32),
  GATEHOUSE_MANAGEMENT_CIDRS: listOf(rangeOrLan).default([LAN]),
  GATEHOUSE_HEARTBEAT_URL: webUrl.optional(),
  GATEHOUSE_HEARTBEAT_INTERVAL: duration('1s', '1d').default('1m'),
  GATEHOUSE_DOCKER_HOSTS: listOf(parsedBy(parseDockerServer))
    .refine(
      (servers) => new Set(servers.map(({ name }) => name)).size === servers.length,
      'Two servers have the same name.',
    )
    .default([]),
  HTTPS_PROXY: parsedBy(parseProxyUrl).optional(),
  NO_PROXY: text,
  XDG_RUNTIME_DIR: text,
  CLOUDFLARE_API_TOKEN: text,
  CLOUDFLARE_API_URL: webUrl.optional(),
  AWS_ENDPOINT_URL_ROUTE_53: webUrl.optional(),
  AWS_ENDPOINT_URL: webUrl.optional(),
  ...crowdSecVariables,
  TZ: timeZone.optional(),
  LOG_LEVEL: wordFrom(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']).default('info'),
});

export type Config = z.output<typeof variables>;

/** Each may instead be given as the path of a file, in the same name with `_FILE` added. */
export const SECRETS = [
  'GATEHOUSE_HEARTBEAT_URL',
  'HTTPS_PROXY',
  'GATEHOUSE_API_TOKEN',
  'GATEHOUSE_EMERGENCY_TOKEN',
  'CLOUDFLARE_API_TOKEN',
  'GATEHOUSE_MASTER_KEY',
  ...PLATFORMS.map(({ tokenVariable }) => tokenVariable),
  ...CROWDSEC_SECRETS,
] as const satisfies (keyof Config)[];
