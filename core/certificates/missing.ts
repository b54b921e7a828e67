import type { CertificateSubject } from '../model/certificate-subjects.ts';
import type { State } from '../model/state.ts';
import type { FeatureSet } from '../nodes/features.ts';
import type { Button } from '../reply.ts';
import { giveCredentialsButton } from './dns-credentials.ts';
import { providerNamed } from './dns-providers.ts';

/** What a wildcard waits for, as a sentence, with the next step. */
export interface Missing {
  text: string;
  button: Button;
}

/** Nothing if it has all that it needs. Without `features`, as when Caddy never answered, the module is not judged. */
export function missingFor(
  state: State,
  { domain, tls, provider }: Pick<CertificateSubject, 'domain' | 'tls' | 'provider'>,
  features: FeatureSet | undefined,
): Missing | undefined {
  const needs = (what: string, button: Button): Missing => ({
    text: `${domain} needs ${what}. Until then nothing is ordered or renewed for it. Caddy's own CA stands in, which makes browsers warn.`,
    button,
  });
  if (tls === 'manual' && !state.certificate.has(domain))
    return needs('its certificate uploaded', { label: 'Upload it', command: 'cert upload', args: { domain } });
  if (tls !== 'dns') return undefined;
  const credentials = `credentials for ${providerNamed(provider).display_name}`;
  const hasCredentials = state.dns.get(provider)?.enabled;
  if (features && !features.has(`dns ${provider}`))
    return needs(`a Caddy with the ${provider} DNS module${hasCredentials ? '' : `, and ${credentials}`}`, {
      label: 'Get the module',
      command: 'dns show',
      args: { provider },
    });
  return hasCredentials ? undefined : needs(credentials, giveCredentialsButton(provider));
}
