import { isDeepStrictEqual } from 'node:util';
import { type Module, type Modules, requireModule } from '../reconcile/modules.ts';
import type { Host } from '../routing/model.ts';
import { setting } from '../settings/settings.ts';
import type { Guard } from '../state/changes.ts';
import { edited } from '../state/edits.ts';
import type { State } from '../state/state.ts';
import type { Protection } from './switches.ts';

/** The protections that are set host by host. */
export const PER_HOST = {
  acl: { uses: (host) => host.allow.length + host.deny.length > 0 },
  waf: { uses: (host) => host.waf !== 'off', module: 'http.handlers.waf' },
  ratelimit: { uses: (host) => host.ratelimit !== null, module: 'http.handlers.rate_limit' },
} satisfies Partial<Record<Protection, { uses(host: Host): boolean; module?: Module }>>;

export function trustedProxies(state: State): string[] {
  return setting(state, 'trusted_proxies')
    .split(',')
    .filter((range) => range !== 'none');
}

export function* securityProblems(state: State): Generator<string> {
  for (const { domain, auth, auth_url } of state.host.values()) {
    if ((auth === 'forward') !== (auth_url !== ''))
      yield `${domain}: auth_url goes with auth: forward, and only with that.`;
  }
}

/** Turning a protection off needs no module, so a host can always be freed of what its Caddy has lost. */
export function refuseUnenforceable(modules: Modules): Guard {
  return async (edits, next) => {
    for (const name of ['waf', 'ratelimit'] as const) {
      const { uses, module } = PER_HOST[name];
      const asking = edited(edits, 'host').find(
        ({ before, after }) => after && uses(after) && !isDeepStrictEqual(before?.[name], after[name]),
      );
      if (asking) await requireModule(modules, module, `${name} for ${asking.key}`);
    }
    if (
      edits.some(({ kind, key }) => kind === 'setting' && key === 'trusted_proxies') &&
      trustedProxies(next).length > 0
    ) {
      await requireModule(modules, 'http.ip_sources.static', 'trusted_proxies');
    }
  };
}
