import { type DnsCredentials, giveCredentialsButton } from '../../core/certificates/dns-credentials.ts';
import { type DnsTestResult, testCredentials, type ZoneReaders } from '../../core/certificates/dns-test.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { hostsOfProvider } from '../../core/model/dns.ts';
import { domainName } from '../../core/model/values/domain.ts';
import { optionalPositional } from '../arguments.ts';
import { provider } from './providers.ts';

const TITLES: Record<DnsTestResult['result'], string> = {
  ok: 'the credentials work',
  'bad-credentials': 'bad credentials',
  'no-permission': 'missing zone permission',
};

export const dnsTest = (source: StateSource, credentials: DnsCredentials, readers: ZoneReaders): Command =>
  command({
    name: 'dns test',
    help: "Try a DNS provider's credentials with a read-only call",
    role: 'admin',
    readOnly: true,
    available: () => source.state.dns.size > 0,
    args: {
      provider: { ...provider, offers: () => source.state.dns.keys() },
      domain: optionalPositional({
        schema: domainName,
        help: 'A name whose zone they must reach. Default: those of its hosts',
        question: 'Which name should be tried?',
      }),
    },
    async run({ provider, domain }) {
      const reader = readers[provider];
      if (!reader) {
        const text = 'The first certificate will show whether the credentials work, and an alert says why if not.';
        return {
          data: { provider, result: 'no-test' },
          reply: { status: 'info', title: `There is no test for ${provider}`, text },
        };
      }
      const stored = credentials.of(source.state, provider);
      if (!stored)
        throw new Refusal('not-found', `${provider} has no credentials yet.`, [giveCredentialsButton(provider)]);
      const { result, detail } = await testCredentials(
        reader(stored),
        domain ? [domain] : hostsOfProvider(source.state, provider),
      );
      return {
        data: { provider, result },
        failed: result !== 'ok',
        reply: { status: result === 'ok' ? 'ok' : 'error', title: `${provider}: ${TITLES[result]}`, text: detail },
      };
    },
  });
