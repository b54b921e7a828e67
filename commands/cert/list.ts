import { timeLeft } from '../../core/certificates/expiry.ts';
import type { Certificates } from '../../core/certificates/monitor.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import type { Button } from '../../core/reply.ts';
import { count, details, shorten, shortList } from '../../core/text/format.ts';
import { certificateData, severity } from './status.ts';

const UPLOAD: Button = { label: 'Upload your own', command: 'cert upload' };

export const certList = (certificates: Certificates, clock: Clock): Command =>
  command({
    name: 'cert list',
    help: 'List the certificates that Caddy really serves, the worst off first',
    role: 'viewer',
    readOnly: true,
    async run(_, { place }) {
      const now = clock.now();
      const statuses = (await certificates.inspect(certificates.hosts())).sort(
        (a, b) => severity(b, now) - severity(a, now),
      );
      const rows = statuses.map((status) => {
        const { host, served, failure } = status;
        return {
          icon: ['🟢', '🟠'][severity(status, now)] ?? '🔴',
          text: `${host.domain}: ${served ? timeLeft(served, now) : 'no certificate'}`,
          detail: details(
            host.tls,
            served?.issuer,
            served && `for ${shortList(served.names, 3)}`,
            failure && shorten(failure, 200),
          ),
          button: { label: host.domain, command: 'cert show', args: { domain: host.domain } },
        };
      });
      return {
        data: { certificates: statuses.map((status) => certificateData(status, now)) },
        reply: {
          status: 'info',
          title: rows.length > 0 ? count(rows.length, 'HTTPS host') : 'No host uses HTTPS yet',
          rows,
          buttons: [...(takesSecrets(place) ? [UPLOAD] : []), { label: 'DNS providers', command: 'dns list' }],
        },
      };
    },
  });
