import { PROVIDER_NAMES } from '../../core/certificates/dns-providers.ts';
import type { Argument, Caller } from '../../core/chat/command.ts';
import { type Host, TLS_MODES, tlsSettings } from '../../core/model/host-schema.ts';
import { ProviderNeeded } from '../../core/model/tls-mode.ts';
import { choice, inWords, onOrOff, option, optional } from '../arguments.ts';

const TLS_WORDS: Record<Host['tls'], string> = {
  auto: 'Automatic',
  internal: "Caddy's own CA",
  dns: 'DNS challenge',
  manual: 'Uploaded',
  wildcard: 'Shared wildcard',
  off: 'Off (plain HTTP)',
};

const CA_WORDS = { default: 'Default', letsencrypt: "Let's Encrypt", staging: "Let's Encrypt staging" };

export const tlsOptions = {
  tls: {
    ...optional(
      choice(TLS_MODES, 'Where its certificate comes from. Default: wildcard if one covers it, else auto or internal'),
    ),
    label: 'TLS',
    question: 'Where should its certificate come from?',
    describe: inWords(TLS_WORDS),
  },
  provider: {
    ...optional(choice(PROVIDER_NAMES, 'The provider for a DNS challenge. Default: the one that is enabled')),
    label: 'DNS provider',
    question: 'Who runs its DNS?',
  },
  email: {
    ...option(tlsSettings.email, 'The ACME account for this host, or default'),
    label: 'ACME email',
    question: 'Which email address should its CA have?',
    describe: inWords({ default: 'Default' }),
  },
  ca: {
    ...option(tlsSettings.ca, "An ACME directory's URL, letsencrypt, staging, or default"),
    label: 'CA',
    question: 'Which CA should sign its certificate?',
    describe: inWords(CA_WORDS),
  },
  hsts: {
    ...optional(onOrOff('Tell browsers to use only HTTPS here for a year. Default: off')),
    label: 'HSTS',
    question: 'Should browsers insist on HTTPS?',
  },
} satisfies Record<string, Argument>;

/** Turns "several providers are enabled" into a button for each. */
export function withProviderButtons({ invocation }: Caller): (error: unknown) => never {
  return (error) => {
    throw error instanceof ProviderNeeded ? error.offer(invocation) : error;
  };
}
