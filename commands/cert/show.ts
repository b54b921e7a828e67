import { timeLeft } from '../../core/certificates/expiry.ts';
import type { Certificates } from '../../core/certificates/monitor.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import { inKeyOrder } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import { hostFor, hostsByEveryName } from '../../core/model/host-lookup.ts';
import { find } from '../../core/model/state.ts';
import type { ServedCertificate } from '../../core/nodes/served-certificate.ts';
import type { Field } from '../../core/reply.ts';
import { details, localTime, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { certificateData, severity } from './status.ts';

export const certShow = (source: StateSource, certificates: Certificates, clock: Clock): Command =>
  command({
    name: 'cert show',
    help: 'Show the certificate that Caddy really serves for a host',
    role: 'viewer',
    readOnly: true,
    args: {
      domain: {
        ...knownHost(source),
        offers: () => inKeyOrder(source.state.host).flatMap(({ domain, tls }) => (tls === 'off' ? [] : domain)),
      },
    },
    async run({ domain }, { place }) {
      const host = hostsByEveryName(source.state).get(domain) ?? find(source.state, 'host', domain);
      const owner = { domain: hostFor(source.state, domain)?.domain ?? domain };
      const [status] = host.tls === 'off' ? [] : await certificates.inspect([host]);
      if (!status) throw new Refusal('not-found', `${domain} does not use HTTPS, so it has no certificate.`);
      const [now, { served, failure }] = [clock.now(), status];
      return {
        data: certificateData(status, now),
        reply: {
          status: severity(status, now) > 0 ? 'warning' : 'ok',
          title: `${domain}: ${served ? timeLeft(served, now) : 'no certificate'}`,
          text: failure
            ? `The last attempt failed: ${failure}`
            : served
              ? undefined
              : 'The handshake failed. Caddy may still be getting one, or be down. Testing the host tells which.',
          fields: [
            { name: 'Mode', value: details(host.tls, host.provider, host.ca) },
            ...(served ? fieldsOf(served) : []),
          ],
          buttons: [
            { label: 'Test the host', command: 'host test', args: owner },
            ...(takesSecrets(place) ? [{ label: 'Upload your own', command: 'cert upload', args: owner }] : []),
            ...(source.state.certificate.has(owner.domain)
              ? [{ label: 'Remove the upload', command: 'cert remove', args: owner }]
              : []),
          ],
          back: { command: 'host show', args: owner },
        },
      };
    },
  });

function fieldsOf({ issuer, trusted, names, notBefore, notAfter, serial }: ServedCertificate): Field[] {
  return [
    { name: 'Issuer', value: trusted ? issuer : `${issuer} (not publicly trusted)` },
    { name: 'Names', value: shortList(names, 20) },
    { name: 'Valid', value: `${localTime(notBefore)} to ${localTime(notAfter)}` },
    { name: 'Serial', value: serial },
  ];
}
