import { Refusal } from '../errors.ts';
import type { Redactor } from '../secrets.ts';
import { type Entity, type Plan, put, type State } from '../state/state.ts';
import { some } from '../text/format.ts';
import { invalid } from '../text/values.ts';
import type { Vault } from '../vault.ts';
import { type Provider, providerNamed } from './providers.ts';

/** Given for a field, it keeps what is stored. */
export const UNCHANGED = '__UNCHANGED__';

export type Credentials = Readonly<Record<string, string>>;

export interface DnsSettings {
  credentials: Credentials;
  enabled?: boolean;
  resolvers?: string[];
}

export function hostsUsing(state: State, provider: string): string[] {
  return [...state.host.values()]
    .filter((host) => host.provider === provider)
    .map((host) => host.domain)
    .sort();
}

/** Seals and opens the credentials of DNS providers. Whatever passes through is masked from then on. */
export class DnsCredentials {
  constructor(
    private readonly vault: Vault,
    private readonly redactor: Redactor,
  ) {}

  /** Nothing if the provider has none, or the master key does not open them. */
  of(state: State, name: string): Credentials | undefined {
    const sealed = Object.entries(state.dns.get(name)?.credentials ?? {});
    const opened = sealed.flatMap(([key, value]) => {
      const plain = this.vault.open(value);
      return plain === undefined ? [] : [[key, plain] as const];
    });
    if (opened.length === 0 || opened.length < sealed.length) return undefined;
    return this.#noted(providerNamed(name), Object.fromEntries(opened));
  }

  /** A field left out is kept, and an empty one removed. New credentials enable the provider. */
  set(name: string, settings: DnsSettings): Plan {
    const provider = providerNamed(name);
    const typed = Object.entries(settings.credentials).filter(([, value]) => value !== UNCHANGED);
    const given = this.#noted(provider, Object.fromEntries(typed));
    checkFields(provider, settings.credentials);
    return (state) => {
      const stored = state.dns.get(name);
      const kept = this.of(state, name) ?? {};
      const merged = { ...kept, ...given };
      const missing = provider.fields.filter(({ key, required }) => required && !merged[key]).map(({ key }) => key);
      if (missing.length > 0)
        invalid(
          `${provider.display_name} needs ${missing.join(', ')}. Give ${missing.length > 1 ? 'them' : 'it'} with /dns set ${name}.`,
        );
      // Sealing is random, so a value that stays the same keeps its seal and makes no change.
      const sealed = provider.fields.flatMap(({ key }) => {
        const value = merged[key];
        return value ? [[key, (value === kept[key] && stored?.credentials[key]) || this.vault.seal(value)]] : [];
      });
      const enabled = settings.enabled ?? (typed.length > 0 || (stored?.enabled ?? true));
      return store(state, name, {
        enabled,
        credentials: Object.fromEntries(sealed),
        resolvers: settings.resolvers ?? stored?.resolvers ?? [],
      });
    };
  }

  #noted({ fields }: Provider, credentials: Credentials): Credentials {
    for (const [key, value] of Object.entries(credentials)) {
      if (fields.find((field) => field.key === key)?.secret !== false) this.redactor.add(value);
    }
    return credentials;
  }
}

/** Disabling keeps the credentials. */
export function switchProvider(name: string, enabled: boolean): Plan {
  return (state) => {
    const stored = state.dns.get(name);
    if (stored) return store(state, name, { ...stored, enabled });
    if (!enabled) return state;
    throw new Refusal('conflict', `${name} has no credentials yet. Give them with /dns set.`, [
      { label: 'Set them', command: 'dns set', args: { provider: name } },
    ]);
  };
}

function store(state: State, name: string, dns: Entity<'dns'>): State {
  const users = dns.enabled ? [] : hostsUsing(state, name);
  if (users.length > 0)
    throw new Refusal('conflict', `${name} is used by ${some(users, 20)}. Give them another provider or mode first.`);
  return put(state, 'dns', name, dns);
}

function checkFields({ display_name, fields }: Provider, credentials: Credentials): void {
  const keys = fields.map(({ key }) => key);
  for (const [key, value] of Object.entries(credentials)) {
    if (!keys.includes(key)) invalid(`${display_name} has no field ${key}. Its fields are ${keys.join(', ')}.`);
    // Caddy would read braces as a placeholder, and no provider issues credentials with any.
    if (value.length > 1000 || !/^[!-z|~]*$/.test(value))
      invalid(`${key} is at most 1,000 ASCII characters, without spaces or braces.`);
  }
}
