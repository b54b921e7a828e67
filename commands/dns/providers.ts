import type { DnsCredentials } from '../../core/certificates/dns-credentials.ts';
import { type DnsProvider, PROVIDER_NAMES, PROVIDERS } from '../../core/certificates/dns-providers.ts';
import type { Argument } from '../../core/chat/command.ts';
import { hostsOfProvider } from '../../core/model/dns.ts';
import type { State } from '../../core/model/state.ts';
import type { FeatureSet, Features } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { shortList } from '../../core/text/format.ts';
import { choice } from '../arguments.ts';

/** Scripts read these fields. */
interface ProviderStatus extends DnsProvider {
  enabled: boolean;
  configured: boolean;
  caddy_module: string;
  module_available: boolean | null;
  /** Absent while the local node is the only one. */
  nodes_without_module?: string[];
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
  without: string[] | undefined,
): ProviderStatus {
  return {
    ...one,
    enabled: state.dns.get(one.name)?.enabled ?? false,
    configured: credentials.of(state, one.name) !== undefined,
    caddy_module: features.moduleOf(`dns ${one.name}`),
    module_available: available?.has(`dns ${one.name}`) ?? null,
    ...(without && { nodes_without_module: without }),
    hosts: hostsOfProvider(state, one.name),
  };
}

/** Resolves to a function that names the nodes which are known to lack a provider's module. */
export async function nodesWithoutModule(nodes: Nodes): Promise<(provider: string) => string[] | undefined> {
  if (nodes.onlyLocal) return () => undefined;
  const known = await Promise.all(
    nodes.all().map(async ({ name, features }) => ({ name, set: await features.known() })),
  );
  return (provider) => known.flatMap(({ name, set }) => (set?.has(`dns ${provider}`) === false ? name : []));
}

export function describeProvider({
  configured,
  enabled,
  module_available,
  nodes_without_module: without,
}: ProviderStatus): string {
  const state = !configured ? 'not set up' : enabled ? 'enabled' : 'disabled';
  if (module_available === null) return `${state}, and Caddy cannot be asked for its module`;
  if (module_available && without?.length) return `${state}, module missing on ${shortList(without)}`;
  return module_available ? state : `${state}, module missing`;
}
