import { type Command, command } from '../../core/chat/command.ts';
import { howToGet, type Modules } from '../../core/reconcile/modules.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { count, details } from '../../core/text/format.ts';
import { type DnsCredentials, hostsUsing } from '../../core/tls/dns.ts';
import { PROVIDERS } from '../../core/tls/providers.ts';

export const dnsList = (source: StateSource, credentials: DnsCredentials, modules: Modules): Command =>
  command({
    name: 'dns list',
    help: 'List the DNS providers, and what each still needs',
    role: 'viewer',
    readOnly: true,
    async run() {
      const [available, { state }] = [await modules.available(), source];
      const providers = PROVIDERS.map((provider) => ({
        ...provider,
        enabled: state.dns.get(provider.name)?.enabled ?? false,
        configured: credentials.of(state, provider.name) !== undefined,
        caddy_module: `dns.providers.${provider.name}` as const,
        module_available: available?.has(`dns.providers.${provider.name}`) ?? null,
        hosts: hostsUsing(state, provider.name),
      })).sort((a, b) => Number(b.configured) - Number(a.configured));
      const rows = providers.map(({ name, enabled, configured, module_available, hosts, docs_url }) => ({
        icon: !enabled ? '▫️' : configured && module_available ? '🟢' : '🟠',
        text: name,
        detail: `${details(
          enabled ? 'enabled' : 'disabled',
          configured ? 'configured' : 'not configured',
          module_available === null ? 'Caddy cannot be asked' : module_available ? 'module in Caddy' : 'module missing',
          hosts.length > 0 && count(hosts.length, 'host'),
        )}\n${docs_url}`,
      }));
      const lacking = providers.find(({ module_available }) => module_available === false);
      const footer = lacking && `For a missing module, such as ${lacking.name}: ${howToGet(lacking.caddy_module)}`;
      return {
        data: { providers },
        reply: {
          status: 'info',
          title: 'DNS providers',
          rows,
          footer,
          buttons: [{ label: 'Set one up', command: 'dns set' }],
        },
      };
    },
  });
