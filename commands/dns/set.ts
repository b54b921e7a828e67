import { z } from 'zod';
import type { DnsCredentials, ProviderCredentials } from '../../core/certificates/dns-credentials.ts';
import { PROVIDERS, providerNamed } from '../../core/certificates/dns-providers.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Argument, type Command, command } from '../../core/chat/command.ts';
import { definedFields, groupBy } from '../../core/collections.ts';
import { parseAddress } from '../../core/model/values/address.ts';
import { type Features, upgradeButtons } from '../../core/nodes/features.ts';
import { listOf, parsedBy } from '../../core/text/values.ts';
import { onOrOff, option, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { provider, shortName } from './providers.ts';
import type { CredentialQuestions } from './questions.ts';

/** One argument for each field name that any provider has. */
const fieldArguments: Record<string, Argument<string | undefined>> = Object.fromEntries(
  [
    ...groupBy(
      PROVIDERS.flatMap(({ name, fields }) => fields.map(({ key }) => ({ name, key }))),
      ({ key }) => key,
    ),
  ].map(([key, users]) => [
    key,
    { schema: z.string().trim().optional(), help: `For ${users.map(({ name }) => name).join(', ')}`, secret: true },
  ]),
);

const resolver = parsedBy((text) => parseAddress(/:\d+$/.test(text) ? text : `${text}:53`));

export const dnsSet = (
  changes: Changes,
  credentials: DnsCredentials,
  features: Features,
  questions: CredentialQuestions,
): Command =>
  command({
    name: 'dns set',
    help: "Give or rotate a DNS provider's credentials",
    role: 'admin',
    args: {
      provider,
      enabled: optional(onOrOff('Whether hosts may use it. Default: on')),
      resolvers: {
        ...option(
          listOf(resolver, 5),
          'DNS servers to check the challenge with, such as 1.1.1.1, if local DNS differs',
        ),
        question: 'Which DNS servers should check the challenge?',
        current: (given) => changes.state.dns.get(given.provider ?? '')?.resolvers.join(', '),
      },
      ...fieldArguments,
    },
    async run({ provider: name, enabled, resolvers, ...fields }, caller) {
      const typed = definedFields(fields) as ProviderCredentials;
      const configured = credentials.of(changes.state, name) !== undefined;
      const hasCredentials = Object.keys(typed).length > 0;
      if (!hasCredentials && enabled === undefined && !resolvers)
        return { reply: questions.first(providerNamed(name), configured, caller) };
      credentials.check(name, typed);
      const next = hasCredentials ? questions.answer(providerNamed(name), typed, caller) : { credentials: typed };
      if ('question' in next) return { reply: next.question };
      const applied = await changes.apply(credentials.set(name, { ...next, enabled, resolvers }), caller.origin);
      const feature = `dns ${name}` as const;
      const missing = (await features.refresh())?.has(feature) === false;
      return changed(applied, `Stored the settings of ${shortName(name)}`, {
        text: missing
          ? `This Caddy lacks ${features.moduleOf(feature)}, so no host can use it yet. ${features.howToGet(feature)}`
          : undefined,
        buttons: [
          { label: 'Test them', command: 'dns test', args: { provider: name } },
          ...(missing ? upgradeButtons(features, feature) : []),
        ],
      });
    },
  });
