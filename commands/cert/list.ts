import type { Certificates } from '../../core/certificates/monitor.ts';
import type { SharingWarnings } from '../../core/certificates/sharing-warnings.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import { hostsOfWildcard } from '../../core/model/certificate-subjects.ts';
import type { Button } from '../../core/reply.ts';
import { count, details, shorten, shortList } from '../../core/text/format.ts';
import { describeNodes, headline } from './nodes.ts';
import { ROOT_BUTTON } from './root.ts';
import { certificateData, severity } from './status.ts';

const UPLOAD: Button = { label: 'Upload your own', command: 'cert upload' };

export const certList = (
  source: StateSource,
  certificates: Certificates,
  warnings: SharingWarnings,
  clock: Clock,
): Command =>
  command({
    name: 'cert list',
    help: 'List the certificates that Caddy really serves, the worst off first',
    role: 'viewer',
    readOnly: true,
    async run(_, { place }) {
      const [now, { state }] = [clock.now(), source];
      const [statuses, warning] = await Promise.all([
        certificates.inspect(certificates.subjects()),
        warnings.about(state),
      ]);
      statuses.sort((a, b) => severity(b, now) - severity(a, now));
      const sharing = warnings.pairs();
      const rows = statuses.map((status) => {
        const { subject, served, failure, missing } = status;
        const { domain } = subject;
        return {
          icon: ['🟢', '🟠'][severity(status, now)] ?? '🔴',
          text: `${domain}: ${headline(status, now)}`,
          detail: details(
            subject.tls,
            !subject.host && describeUsers(hostsOfWildcard(state, domain)),
            served?.issuer,
            served && `for ${shortList(served.names, 3)}`,
            failure && shorten(failure, 200),
            missing?.text,
            ...describeNodes(status, now),
          ),
          button: { label: domain, command: 'cert show', args: { domain } },
        };
      });
      return {
        data: {
          certificates: statuses.map((status) => certificateData(state, status, now)),
          ...(sharing && { sharing }),
        },
        reply: {
          status: warning ? 'warning' : 'info',
          title: rows.length > 0 ? count(rows.length, 'certificate') : 'No host uses HTTPS yet',
          text: warning,
          rows,
          buttons: [
            { label: 'Add a wildcard', command: 'cert add' },
            ...(takesSecrets(place) ? [UPLOAD] : []),
            { label: 'DNS providers', command: 'dns list' },
            ...(statuses.some(({ subject }) => subject.tls === 'internal') ? [ROOT_BUTTON] : []),
          ],
        },
      };
    },
  });

function describeUsers({ length }: readonly string[]): string {
  return length > 0 ? `shared by ${count(length, 'host')}` : 'for hosts to share';
}
