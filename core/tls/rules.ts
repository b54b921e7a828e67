import { Refusal } from '../errors.ts';
import { type Modules, requireModule } from '../reconcile/modules.ts';
import { isPublicName, isWildcard } from '../routing/domain.ts';
import type { Host } from '../routing/model.ts';
import { everyName, namesOf } from '../routing/usage.ts';
import type { Guard } from '../state/changes.ts';
import { edited } from '../state/edits.ts';
import type { State } from '../state/state.ts';

export function* tlsProblems(state: State): Generator<string> {
  for (const { domain, tls, provider, hsts } of everyName(state).values()) {
    if (tls === 'auto' && isWildcard(domain)) {
      yield `A CA signs a wildcard such as ${domain} only after a DNS challenge, so tls=auto cannot work. Use tls=dns, or tls=internal.`;
    }
    if (tls === 'dns' && !state.dns.get(provider)?.enabled) {
      yield `${domain} needs the DNS provider ${provider || 'it does not name'}, which would not be enabled. See /dns list.`;
    }
    if (tls === 'off' && hsts) yield `HSTS needs HTTPS, and ${domain} would have tls=off. Add hsts=off.`;
  }
}

export function usesAcme({ tls }: Host): boolean {
  return tls === 'auto' || tls === 'dns';
}

/** Refuses a certificate that could never be issued here. */
export function refuseUnissuable(modules: Modules, hasOwnCa: boolean): Guard {
  return async (edits) => {
    const checked = new Set<string>();
    for (const { before, after: host } of edited(edits, 'host')) {
      if (
        !host ||
        (before?.tls === host.tls &&
          before.provider === host.provider &&
          before.ca === host.ca &&
          String(before.aliases) === String(host.aliases))
      )
        continue;
      if (host.tls === 'dns' && !checked.has(host.provider))
        await requireModule(modules, `dns.providers.${host.provider}`, `tls=dns for ${host.domain}`);
      checked.add(host.provider);
      const privateName = namesOf(host).find((name) => !isPublicName(name));
      if (usesAcme(host) && !hasOwnCa && !host.ca && privateName) {
        throw new Refusal(
          'conflict',
          `No public CA signs a private name such as ${privateName}. Use tls=internal, or name your own CA with ca=.`,
        );
      }
    }
  };
}
