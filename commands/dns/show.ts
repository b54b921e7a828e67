import type { DnsCredentials } from '../../core/certificates/dns-credentials.ts';
import { providerNamed } from '../../core/certificates/dns-providers.ts';
import type { ZoneReaders } from '../../core/certificates/dns-test.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import { type Features, upgradeButtons } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button } from '../../core/reply.ts';
import { lines, shortList } from '../../core/text/format.ts';
import { describeProvider, nodesWithoutModule, provider, providerStatus } from './providers.ts';

export const dnsShow = (
  source: StateSource,
  credentials: DnsCredentials,
  features: Features,
  nodes: Nodes,
  readers: ZoneReaders,
): Command =>
  command({
    name: 'dns show',
    help: 'Show one DNS provider, and what can be done with it',
    role: 'viewer',
    readOnly: true,
    args: { provider },
    async run({ provider: name }, { place }) {
      const available = await features.refresh();
      const without = (await nodesWithoutModule(nodes))(name);
      const status = providerStatus(providerNamed(name), source.state, credentials, features, available, without);
      const { display_name, configured, enabled, hosts, module_available, caddy_module, docs_url } = status;
      const lacking = nodes.get(without?.[0] ?? '');
      const lacks = module_available === false || lacking !== undefined;
      const toUpgrade = lacking?.features ?? features;
      const args = { provider: name };
      const offers: [boolean, Button][] = [
        [
          takesSecrets(place),
          { label: configured ? 'Replace credentials' : 'Give credentials', command: 'dns set', args },
        ],
        [configured && readers[name] !== undefined, { label: 'Test', command: 'dns test', args }],
        [configured, { label: 'Resolvers', command: 'dns set', args, ask: 'resolvers' }],
        [configured && !enabled, { label: 'Enable', command: 'dns enable', args }],
        [enabled && hosts.length === 0, { label: 'Disable', command: 'dns disable', args }],
      ];
      return {
        data: status,
        reply: {
          status: 'info',
          title: `${display_name}: ${describeProvider(status)}`,
          text: lines(
            hosts.length > 0 && `It is used by ${shortList(hosts)}.`,
            lacks &&
              `${without ? `Caddy on ${shortList(without)}` : 'This Caddy'} lacks ${caddy_module}. ${toUpgrade.howToGet(`dns ${name}`)}`,
            `Get credentials at ${docs_url}`,
            !takesSecrets(place) && 'An admin can give them in a private chat with the bot.',
          ),
          buttons: [
            ...offers.flatMap(([applies, button]) => (applies ? button : [])),
            ...(lacks ? upgradeButtons(toUpgrade, `dns ${name}`) : []),
          ],
          back: { command: 'dns list' },
        },
      };
    },
  });
