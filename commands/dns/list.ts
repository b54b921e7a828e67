import type { DnsCredentials } from '../../core/certificates/dns-credentials.ts';
import { PROVIDERS } from '../../core/certificates/dns-providers.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Features } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { count, details } from '../../core/text/format.ts';
import { describeProvider, nodesWithoutModule, providerStatus, shortName } from './providers.ts';

export const dnsList = (source: StateSource, credentials: DnsCredentials, features: Features, nodes: Nodes): Command =>
  command({
    name: 'dns list',
    help: 'List the DNS providers, and what each still needs',
    role: 'viewer',
    readOnly: true,
    async run() {
      const available = await features.refresh();
      const without = await nodesWithoutModule(nodes);
      const providers = PROVIDERS.map((one) =>
        providerStatus(one, source.state, credentials, features, available, without(one.name)),
      ).sort((a, b) => Number(b.configured) - Number(a.configured));
      const rows = providers.map((status) => {
        const { name, enabled, configured, module_available, hosts } = status;
        return {
          icon: !enabled ? '▫️' : configured && module_available && !status.nodes_without_module?.length ? '🟢' : '🟠',
          text: details(
            `${shortName(name)}: ${describeProvider(status)}`,
            hosts.length > 0 && count(hosts.length, 'host'),
          ),
          button: { label: shortName(name), command: 'dns show', args: { provider: name } },
        };
      });
      const lacking = providers.find(({ module_available }) => module_available === false);
      const footer =
        lacking && `For a missing module, such as ${lacking.name}: ${features.howToGet(`dns ${lacking.name}`)}`;
      const text =
        'With one of these, Caddy can get certificates for wildcards and for names that only the LAN reaches.';
      return { data: { providers }, reply: { status: 'info', title: 'DNS providers', text, rows, footer } };
    },
  });
