import type { DnsCredentials } from '../../core/certificates/dns-credentials.ts';
import { type DnsProvider, PROVIDER_NAMES, PROVIDERS } from '../../core/certificates/dns-providers.ts';
import type { Argument } from '../../core/chat/command.ts';
import { hostsOfProvider } from '../../core/model/dns.ts';
import type { State } from '../../core/model/state.ts';
import type { FeatureSet, Features } from '../../core/nodes/features.ts';
import { choice } from '../arguments.ts';

/** Scripts read these fields. */
interface ProviderStatus extends DnsProvider {
  enabled: boolean;
  configured: boolean;
  caddy_module: string;
  module_available: boolean | null;
  hosts: string[];
}

export const provider: Argument<string> = {
  ...choice(PROVIDER_NAMES, 'The DNS provider'),
  question: 'Which DNS provider?',
  describe: shortName,
  screen: (name) => ({ command: 'dns show', args: { provider: name } }),
};

/** Without the examples that follow some names. */
export function shortName(name: string): string {
  return PROVIDERS.find((one) => one.name === name)?.display_name.replace(/ \(.*/, '') ?? name;
}

export function providerStatus(
  one: DnsProvider,
  state: State,
  credentials: DnsCredentials,
  features: Features,
  available: FeatureSet | undefined,
): ProviderStatus {
  return {
    ...one,
    enabled: state.dns.get(one.name)?.enabled ?? false,
    configured: credentials.of(state, one.name) !== undefined,
    caddy_module: features.moduleOf(`dns ${one.name}`),
    module_available: available?.has(`dns ${one.name}`) ?? null,
    hosts: hostsOfProvider(state, one.name),
  };
}

export function describeProvider({ configured, enabled, module_available }: ProviderStatus): string {
  const state = !configured ? 'not set up' : enabled ? 'enabled' : 'disabled';
  if (module_available === null) return `${state}, and Caddy cannot be asked for its module`;
  return module_available ? state : `${state}, module missing`;
}
