import { Refusal } from '../errors.ts';
import type { Invocation } from '../reply.ts';
import type { Host } from './host-schema.ts';
import type { State } from './state.ts';
import { isPublicName, isWildcard, wildcardOver } from './values/domain.ts';
import type { Wildcard } from './wildcard.ts';

/** Thrown when several providers are enabled and none was named. The command offers them as buttons. */
export class ProviderNeeded extends Refusal {
  constructor(readonly providers: readonly string[]) {
    super('usage', `Several DNS providers are enabled. Pick one, or add provider=${providers[0]}.`);
  }

  offer({ command, args }: Invocation): Refusal {
    const buttons = this.providers.map((provider) => ({ label: provider, command, args: { ...args, provider } }));
    return new Refusal(this.failure, this.message, buttons);
  }
}

export function enabledProviders(state: State): string[] {
  return [...state.dns]
    .filter(([, dns]) => dns.enabled)
    .map(([name]) => name)
    .sort();
}

/** The shared certificate that covers a name. */
export function wildcardFor(state: State, name: string): Wildcard | undefined {
  return state.wildcard.get(wildcardOver(name));
}

/** The mode of a new host. One that names its own CA or account wants a certificate of its own. */
export function defaultTls(state: State, domain: string, { ca, email }: Partial<Host> = {}): Host['tls'] {
  return wildcardFor(state, domain) && !ca && !email ? 'wildcard' : defaultOwnTls(state, domain);
}

/** The default among the modes that give a host a certificate of its own. */
export function defaultOwnTls(state: State, domain: string): Host['tls'] {
  if (!isPublicName(domain)) return 'internal';
  if (!isWildcard(domain)) return 'auto';
  return enabledProviders(state).length > 0 ? 'dns' : 'internal';
}

/** The host with a provider if its mode takes one, and without if not. */
export function withProvider(state: State, host: Host): Host {
  if (host.tls !== 'dns') return { ...host, provider: '' };
  return host.provider ? host : { ...host, provider: onlyProvider(state) };
}

/** The one provider that is enabled, or a refusal. */
export function onlyProvider(state: State): string {
  const [only, ...others] = enabledProviders(state);
  if (others.length > 0) throw new ProviderNeeded(enabledProviders(state));
  if (only) return only;
  throw new Refusal(
    'conflict',
    "tls=dns needs a DNS provider, and none is enabled. Give one its credentials with /dns set. Caddy needs that provider's module too: /dns list shows which it has.",
    [{ label: 'Set up a provider', command: 'dns set', style: 'primary' }],
  );
}

export function usesAcme({ tls }: Pick<Host, 'tls'>): boolean {
  return tls === 'auto' || tls === 'dns';
}
