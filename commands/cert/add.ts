import { giveCredentialsButton } from '../../core/certificates/dns-credentials.ts';
import { setWildcard } from '../../core/certificates/wildcards.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { enabledProviders, onlyProvider, ProviderNeeded } from '../../core/model/tls-mode.ts';
import { type Wildcard, wildcardName } from '../../core/model/wildcard.ts';
import { type Features, requireFeature } from '../../core/nodes/features.ts';
import type { Button } from '../../core/reply.ts';
import { sentences } from '../../core/text/format.ts';
import { invalid } from '../../core/text/values.ts';
import { choice, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { tlsOptions } from '../host/options.ts';
import { ROOT_BUTTON } from './root.ts';
import { describeSharing, useButtons } from './wildcard.ts';

export const certAdd = (changes: Changes, features: Features): Command =>
  command({
    name: 'cert add',
    help: 'Get one wildcard certificate for all the hosts under a name',
    role: 'admin',
    args: {
      domain: {
        schema: wildcardName,
        help: 'The wildcard, such as *.example.com',
        label: 'Wildcard',
        question: 'Which names should it cover?',
        screen: () => ({ command: 'cert list' }),
      },
      provider: { ...tlsOptions.provider, offers: () => enabledProviders(changes.state) },
      tls: {
        ...tlsOptions.tls,
        ...optional(choice(['dns', 'internal'], 'Where it comes from. Default: dns')),
      },
      email: { ...tlsOptions.email, help: 'Its ACME account, or default' },
      ca: tlsOptions.ca,
    },
    async run({ domain, tls = 'dns', provider = '', email = '', ca = '' }, { origin, invocation }) {
      if (tls !== 'dns' && (provider || email || ca))
        invalid('A provider, email or CA goes only with a DNS challenge.');
      const wanted = { domain, tls, provider, email, ca };
      const wildcard =
        tls === 'dns'
          ? await withReadyProvider(wanted, changes, features).catch((error: unknown) => {
              throw error instanceof ProviderNeeded ? error.offer(invocation) : withOtherWays(error, domain);
            })
          : wanted;
      const applied = await changes.apply(setWildcard(wildcard), origin);
      return changed(applied, `Set up the certificate for ${domain}`, {
        text: sentences(
          tls === 'dns'
            ? 'It comes by a DNS challenge, and an alert says when.'
            : "It is from Caddy's own CA, so browsers warn until they trust that.",
          describeSharing(applied.state, domain),
        ),
        buttons: [
          ...useButtons(applied.state, domain),
          { label: 'Certificate', command: 'cert show', args: { domain } },
          ...(tls === 'internal' ? [ROOT_BUTTON] : []),
        ],
      });
    },
  });

/** An import may leave a wildcard waiting for its provider. One that is asked for here can be ordered at once. */
async function withReadyProvider(wanted: Wildcard, changes: Changes, features: Features): Promise<Wildcard> {
  const provider = wanted.provider || onlyProvider(changes.state);
  if (!enabledProviders(changes.state).includes(provider))
    throw new Refusal('conflict', `${wanted.domain} needs the DNS provider ${provider}, which is not enabled.`, [
      giveCredentialsButton(provider),
    ]);
  await changes.preview(setWildcard({ ...wanted, provider }));
  await requireFeature(features, `dns ${provider}`, `a DNS challenge for ${wanted.domain}`);
  return { ...wanted, provider };
}

function withOtherWays(error: unknown, domain: string): unknown {
  const internal: Button = { label: "Use Caddy's own CA", command: 'cert add', args: { domain, tls: 'internal' } };
  return error instanceof Refusal ? new Refusal(error.failure, error.message, [...error.buttons, internal]) : error;
}
