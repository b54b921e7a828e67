import { uncoveredAliases } from '../../core/certificates/aliases.ts';
import type { Certificates } from '../../core/certificates/monitor.ts';
import type { SharingWarnings } from '../../core/certificates/sharing-warnings.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import { distinct, inKeyOrder } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import { hostsOfWildcard } from '../../core/model/certificate-subjects.ts';
import { findHost } from '../../core/model/host-lookup.ts';
import type { Host } from '../../core/model/host-schema.ts';
import type { State } from '../../core/model/state.ts';
import { wildcardFor } from '../../core/model/tls-mode.ts';
import type { ServedCertificate } from '../../core/nodes/served-certificate.ts';
import type { Button, Field } from '../../core/reply.ts';
import { details, localTime, sentences, shortList } from '../../core/text/format.ts';
import { describeNodes, headline } from './nodes.ts';
import { ROOT_BUTTON } from './root.ts';
import { certificateData, severity } from './status.ts';
import { certificateName, useButtons } from './wildcard.ts';

export const certShow = (
  source: StateSource,
  certificates: Certificates,
  warnings: SharingWarnings,
  clock: Clock,
): Command =>
  command({
    name: 'cert show',
    help: 'Show the certificate that Caddy really serves for a host or a wildcard',
    role: 'viewer',
    readOnly: true,
    args: {
      domain: {
        ...certificateName(source),
        offers: () =>
          distinct([
            ...[...source.state.wildcard.keys()].sort(),
            ...inKeyOrder(source.state.host).flatMap(({ domain, tls }) => (tls === 'off' ? [] : domain)),
          ]),
      },
    },
    async run({ domain }, { place }) {
      const { state } = source;
      const host = state.wildcard.has(domain) ? undefined : findHost(state, domain);
      const status = await certificates.inspectName(domain);
      if (!status) throw new Refusal('not-found', `${domain} does not use HTTPS, so it has no certificate.`);
      const [now, { subject, served, failure, missing, nodes }] = [clock.now(), status];
      const warning = await warnings.about(state, [subject]);
      const wasAsked = nodes?.some(({ away }) => !away) ?? true;
      const isShared = subject.domain !== domain;
      const users = subject.host ? [] : hostsOfWildcard(state, subject.domain);
      return {
        data: {
          ...certificateData(state, status, now),
          ...(isShared && { domain, mode: 'wildcard', wildcard: subject.domain }),
        },
        reply: {
          status: severity(status, now) > 0 || warning ? 'warning' : 'ok',
          title: `${domain}: ${headline(status, now)}`,
          text: sentences(
            missing?.text,
            host && uncoveredAliases(state, host),
            failure && `The last attempt failed: ${failure}`,
            wasAsked && !failure && !served && 'The handshake failed. Caddy may still be getting one, or be down.',
            warning,
          ),
          fields: [
            {
              name: 'Mode',
              value: details(isShared && `wildcard ${subject.domain}`, subject.tls, subject.provider, subject.ca),
            },
            ...(users.length > 0 ? [{ name: 'Shared by', value: shortList(users, 20) }] : []),
            ...(served ? fieldsOf(served) : []),
            ...(nodes?.length ? [{ name: 'Nodes', value: describeNodes(status, now, true).join('\n') }] : []),
            ...(nodes && nodes.length > 1
              ? [{ name: 'Storage', value: warnings.describe(nodes.map(({ node }) => node)) }]
              : []),
          ],
          buttons: [
            ...(missing && missing.button.command !== 'cert upload' ? [missing.button] : []),
            ...(host ? buttonsForHost(state, host) : buttonsForWildcard(state, domain)),
            ...(takesSecrets(place)
              ? [{ label: 'Upload your own', command: 'cert upload', args: { domain: host?.domain ?? domain } }]
              : []),
            ...(subject.tls === 'internal' ? [ROOT_BUTTON] : []),
          ],
          back: host ? { command: 'host show', args: { domain: host.domain } } : { command: 'cert list' },
        },
      };
    },
  });

function buttonsForHost(state: State, { domain, tls }: Host): Button[] {
  const args = { domain };
  const wildcard = wildcardFor(state, domain)?.domain;
  const buttons: (Button | false)[] = [
    { label: 'Test the host', command: 'host test', args },
    wildcard !== undefined &&
      (tls === 'wildcard'
        ? { label: 'Open the wildcard', command: 'cert show', args: { domain: wildcard } }
        : { label: 'Use the wildcard', command: 'host set', args: { domain, tls: 'wildcard' } }),
    state.certificate.has(domain) && { label: 'Remove the upload', command: 'cert remove', args },
  ];
  return buttons.flatMap((button) => button || []);
}

function buttonsForWildcard(state: State, domain: string): Button[] {
  const remove: Button = { label: 'Remove', style: 'danger', command: 'cert remove', args: { domain } };
  return [...useButtons(state, domain), ...(hostsOfWildcard(state, domain).length === 0 ? [remove] : [])];
}

function fieldsOf({ issuer, trusted, names, notBefore, notAfter, serial }: ServedCertificate): Field[] {
  return [
    { name: 'Issuer', value: trusted ? issuer : `${issuer} (not publicly trusted)` },
    { name: 'Names', value: shortList(names, 20) },
    { name: 'Valid', value: `${localTime(notBefore)} to ${localTime(notAfter)}` },
    { name: 'Serial', value: serial },
  ];
}
