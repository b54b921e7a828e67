import type { FeatureSet } from '../../../core/nodes/features.ts';
import { featureOf } from '../../../core/nodes/upgrade.ts';
import { RELEASE_VERSION } from '../binary/release.ts';
import { catalogue, oncePerName, pluginsNamed } from './catalogue.ts';

const NOTICED = 'Gatehouse notices the new Caddy by itself.';

/** `configured` is `CADDY_PLUGINS` as it is now. */
export function composeSteps(names: readonly string[], configured: readonly string[]): string[] {
  // The image always has the WAF.
  const added = names.filter((name) => name !== 'waf' && !configured.some((one) => one.split('@')[0] === name));
  return [
    added.length > 0
      ? `In .env, set CADDY_PLUGINS=${[...configured, ...added].join(',')}`
      : 'In the folder of the stack, get the newest Gatehouse: git pull',
    'Build Caddy and start it, which interrupts the sites for a moment: docker compose up -d --build',
    NOTICED,
  ];
}

/** The admin API lists no modules, so only those of the catalogue are known to be there. */
export function externalSteps(names: readonly string[], available: FeatureSet | undefined): string[] {
  const present = catalogue().filter(({ name }) => available?.has(featureOf(name)));
  const plugins = oncePerName([...present, ...pluginsNamed(names)]).map(({ goModule }) => `--with ${goModule}`);
  return [
    "On Caddy's machine, see which plugins it has: caddy list-modules --skip-standard --packages",
    plugins.length > 0
      ? `Build a Caddy with xcaddy, adding any other plugin that was listed: xcaddy build v${RELEASE_VERSION} ${plugins.join(' ')}`
      : `If it has none, get https://github.com/caddyserver/caddy/releases/tag/v${RELEASE_VERSION}. Otherwise build it, with a --with for each: xcaddy build v${RELEASE_VERSION}`,
    'Put it in place of the old one, and restart it. Under systemd: sudo install caddy "$(command -v caddy)" && sudo systemctl restart caddy',
    NOTICED,
  ];
}
