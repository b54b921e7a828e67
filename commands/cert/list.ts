import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { count, details, shorten, some } from '../../core/text/format.ts';
import { type Certificates, timeLeft } from '../../core/tls/certificates.ts';
import { sightingData, trouble } from './sighting.ts';

export const certList = (certificates: Certificates, clock: Clock): Command =>
  command({
    name: 'cert list',
    help: 'List the certificates that Caddy really serves, the worst off first',
    role: 'viewer',
    readOnly: true,
    async run() {
      const now = clock.now();
      const sightings = (await certificates.look(certificates.hosts())).sort(
        (a, b) => trouble(b, now) - trouble(a, now),
      );
      const rows = sightings.map((sighting) => {
        const { host, served, failure } = sighting;
        return {
          icon: ['🟢', '🟠'][trouble(sighting, now)] ?? '🔴',
          text: `${host.domain}: ${served ? timeLeft(served, now) : 'no certificate'}`,
          detail: details(
            host.tls,
            served?.issuer,
            served && `for ${some(served.names, 3)}`,
            failure && shorten(failure, 200),
          ),
        };
      });
      return {
        data: { certificates: sightings.map((sighting) => sightingData(sighting, now)) },
        reply: { status: 'info', title: count(rows.length, 'HTTPS host'), rows },
      };
    },
  });
