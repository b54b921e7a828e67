import {
  type CertificateFacts,
  type CertificateStatus,
  type NodeCertificate,
  timeLeft,
} from '../../core/certificates/expiry.ts';
import { groupBy } from '../../core/collections.ts';
import { details, shortList } from '../../core/text/format.ts';

/** A few words on a certificate. Where no node could be asked, it does not claim that there is none. */
export function headline({ served, nodes }: CertificateStatus, now: number): string {
  if (served) return timeLeft(served, now);
  if (nodes?.length === 0) return 'on no node until a host uses it';
  return nodes?.every(({ away }) => away) ? 'unknown' : 'no certificate';
}

/** A line for each group of nodes that serve the same. None while the local node is the only one. */
export function describeNodes({ nodes = [] }: CertificateStatus, now: number, withSerial = false): string[] {
  const describe = (facts: NodeCertificate): string =>
    facts.away ? 'unknown, out of reach' : describeServed(facts, now, withSerial);
  return [...groupBy(nodes, describe)].map(
    ([text, same]) =>
      `${shortList(
        same.map(({ node }) => node),
        10,
      )}: ${text}`,
  );
}

function describeServed({ served, failure }: CertificateFacts, now: number, withSerial: boolean): string {
  return details(
    served ? timeLeft(served, now) : 'no certificate',
    served?.coversName === false && 'wrong name',
    withSerial && served && `serial ${served.serial}`,
    failure && 'the last attempt failed',
  );
}
