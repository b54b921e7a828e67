import { switchProvider } from '../../core/certificates/dns-credentials.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { hostsOfProvider } from '../../core/model/dns.ts';
import { changed } from '../change.ts';
import { provider, shortName } from './providers.ts';

export const dnsSwitch = (changes: Changes, enabled: boolean): Command => {
  const switchable = (): string[] =>
    [...changes.state.dns].flatMap(([name, dns]) =>
      dns.enabled !== enabled && hostsOfProvider(changes.state, name).length === 0 ? name : [],
    );
  return command({
    name: enabled ? 'dns enable' : 'dns disable',
    help: enabled ? 'Let hosts use a DNS provider' : 'Stop offering a DNS provider, and keep its credentials',
    role: 'admin',
    args: { provider: { ...provider, offers: switchable } },
    run: async ({ provider }, { origin }) =>
      changed(
        await changes.apply(switchProvider(provider, enabled), origin),
        `${enabled ? 'Enabled' : 'Disabled'} ${shortName(provider)}`,
        { rows: [] },
      ),
  });
};
