import type { Alerts } from '../alerts/alerts.ts';
import type { Changes } from '../changes/changes.ts';
import { Refusal } from '../errors.ts';
import { type DnsSettings, hostsOfProvider } from '../model/dns.ts';
import { type Plan, put, type State } from '../model/state.ts';
import type { Button } from '../reply.ts';
import type { Redactor } from '../secrets.ts';
import type { KeyValueStore } from '../storage.ts';
import { shortList } from '../text/format.ts';
import { invalid } from '../text/values.ts';
import type { Vault } from '../vault.ts';
import { type DnsProvider, providerNamed } from './dns-providers.ts';
import { TOKEN_IMPORTED_MESSAGE } from './messages.ts';

/** Given for a field, it keeps what is stored. */
const UNCHANGED = '__UNCHANGED__';

export type ProviderCredentials = Readonly<Record<string, string>>;

export interface DnsUpdate {
  credentials: ProviderCredentials;
  enabled?: boolean;
  resolvers?: string[];
}

/** Seals and opens the credentials of DNS providers. Whatever passes through is masked from then on. */
export class DnsCredentials {
  constructor(
    private readonly vault: Vault,
    private readonly redactor: Redactor,
  ) {}

  /** Nothing if the provider has none, or the master key does not open them. */
  of(state: State, name: string): ProviderCredentials | undefined {
    const sealed = Object.entries(state.dns.get(name)?.credentials ?? {});
    const opened = sealed.flatMap(([key, value]) => {
      const plain = this.vault.open(value);
      return plain === undefined ? [] : [[key, plain] as const];
    });
    if (opened.length === 0 || opened.length < sealed.length) return undefined;
    return this.#redacted(providerNamed(name), Object.fromEntries(opened));
  }

  /** Refuses fields and values that the provider cannot have. */
  check(name: string, credentials: ProviderCredentials): void {
    const provider = providerNamed(name);
    this.#redacted(provider, Object.fromEntries(withoutUnchanged(credentials)));
    checkFields(provider, credentials);
  }

  /** A field left out is kept, and an empty one removed. New credentials enable the provider. */
  set(name: string, settings: DnsUpdate): Plan {
    const provider = providerNamed(name);
    const typed = withoutUnchanged(settings.credentials);
    const given = Object.fromEntries(typed);
    this.check(name, settings.credentials);
    return (state) => {
      const stored = state.dns.get(name);
      const kept = this.of(state, name) ?? {};
      const merged = { ...kept, ...given };
      const missing = provider.fields.filter(({ key, required }) => required && !merged[key]).map(({ key }) => key);
      if (missing.length > 0)
        throw new Refusal('usage', `${provider.display_name} needs ${missing.join(', ')}.`, [
          giveCredentialsButton(name),
        ]);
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

  #redacted({ fields }: DnsProvider, credentials: ProviderCredentials): ProviderCredentials {
    for (const [key, value] of Object.entries(credentials)) {
      if (fields.find((field) => field.key === key)?.secret !== false) this.redactor.add(value);
    }
    return credentials;
  }
}

function withoutUnchanged(credentials: ProviderCredentials): [string, string][] {
  return Object.entries(credentials).filter(([, value]) => value !== UNCHANGED);
}

export function giveCredentialsButton(provider: string): Button {
  return { label: 'Give credentials', command: 'dns set', args: { provider } };
}

/** Disabling keeps the credentials. */
export function switchProvider(name: string, enabled: boolean): Plan {
  return (state) => {
    const stored = state.dns.get(name);
    if (stored) return store(state, name, { ...stored, enabled });
    if (!enabled) return state;
    throw new Refusal('conflict', `${name} has no credentials yet.`, [giveCredentialsButton(name)]);
  };
}

function store(state: State, name: string, dns: DnsSettings): State {
  const users = dns.enabled ? [] : hostsOfProvider(state, name);
  if (users.length > 0)
    throw new Refusal(
      'conflict',
      `${name} is used by ${shortList(users, 20)}. Give them another provider or mode first.`,
    );
  return put(state, 'dns', name, dns);
}

function checkFields({ display_name, fields }: DnsProvider, credentials: ProviderCredentials): void {
  const keys = fields.map(({ key }) => key);
  for (const [key, value] of Object.entries(credentials)) {
    if (!keys.includes(key)) invalid(`${display_name} has no field ${key}. Its fields are ${keys.join(', ')}.`);
    // Caddy would read braces as a placeholder, and no provider issues credentials with any.
    if (value.length > 1000 || !/^[!-z|~]*$/.test(value))
      invalid(`${key} is at most 1,000 ASCII characters, without spaces or braces.`);
  }
}

const IMPORTED = 'cloudflare token imported';

/** Takes over a token from the environment, once, and only if none is stored. */
export async function importCloudflareToken(
  token: string,
  changes: Changes,
  credentials: DnsCredentials,
  alerts: Alerts,
  kv: KeyValueStore,
): Promise<void> {
  if (kv.get(IMPORTED) || changes.state.dns.has('cloudflare')) return;
  const origin = { by: 'the environment', command: 'CLOUDFLARE_API_TOKEN', role: 'admin' } as const;
  await changes.apply(credentials.set('cloudflare', { credentials: { api_token: token } }), origin, () => {
    kv.set(IMPORTED, 'yes');
    alerts.post({ kind: 'system', reply: TOKEN_IMPORTED_MESSAGE });
  });
}
