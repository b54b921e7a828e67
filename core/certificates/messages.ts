import { distinct } from '../collections.ts';
import type { CertificateSubject } from '../model/certificate-subjects.ts';
import type { IssuanceEvent } from '../nodes/log.ts';
import type { Button, Reply } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import type { PartStatus } from '../status.ts';
import { count, sentences, shortList } from '../text/format.ts';
import { type CertificateStatus, expiryStage, onEachNode, timeLeft } from './expiry.ts';

export const CERTIFICATES: Button = { label: 'Certificates', command: 'cert list' };

const STAGES = ['fine', 'nearing expiry', 'about to expire', 'expired'] as const;

/** Without `nodes`, as while the local node is the only one, it is just the name. */
export function onNodes(domain: string, nodes: readonly string[] | undefined): string {
  return nodes ? `${domain} on ${shortList(nodes)}` : domain;
}

export function expiryMessage(statuses: readonly CertificateStatus[], now: number): Reply {
  const worst = Math.max(...statuses.map(({ served }) => (served ? expiryStage(served, now) : 0)));
  const subject =
    statuses.length === 1
      ? `The certificate of ${statuses[0]?.subject.domain} is`
      : `${statuses.length} certificates are`;
  return {
    status: worst > 1 ? 'error' : 'warning',
    title: `${subject} ${STAGES[worst]}`,
    rows: statuses.slice(0, 10).map(({ subject, served, failure, nodes }) => ({
      text: `${onNodes(
        subject.domain,
        nodes?.map(({ node }) => node),
      )}: ${served && timeLeft(served, now)}`,
      detail:
        subject.tls === 'manual' ? 'Upload a new one.' : sentences('Caddy should have renewed it by now.', failure),
    })),
    buttons: [...uploadButtons(statuses), ...openButtons(statuses), CERTIFICATES],
  };
}

function uploadButtons(statuses: readonly CertificateStatus[]): Button[] {
  const manual = statuses.map(({ subject }) => subject).filter(({ tls }) => tls === 'manual');
  // An alias is served with its host's upload.
  const [domain, another] = distinct(manual.map((subject) => subject.host ?? subject.domain));
  return domain ? [{ label: 'Upload a new one', command: 'cert upload', args: another ? {} : { domain } }] : [];
}

/** Leads to the card of each host. A shared wildcard has none, so it leads to its certificate. */
function openButtons(about: readonly { subject: CertificateSubject }[]): Button[] {
  const [only, another] = about.map(({ subject }) => subject);
  if (only && !only.host && !another)
    return [{ label: `Open ${only.domain}`, command: 'cert show', args: { domain: only.domain } }];
  return hostButtons(about.flatMap(({ subject }) => subject.host ?? []));
}

/** Says nothing while all is well. */
export function certificateParts(
  statuses: readonly CertificateStatus[],
  unserved: readonly string[],
  now: number,
): PartStatus[] {
  const isExpiring = (status: CertificateStatus): boolean =>
    onEachNode(status).some(({ served }) => served && expiryStage(served, now) > 0);
  const failing = statuses
    .filter((status) => status.subject.enabled && (status.failure || isExpiring(status)))
    .map(({ subject }) => subject.domain);
  const waiting = statuses.flatMap(({ missing }) => missing?.text ?? []);
  if (failing.length + unserved.length + waiting.length === 0) return [];
  const detail = sentences(
    failing.length > 0 && `Failing or nearing expiry: ${shortList(failing)}.`,
    unserved.length > 0 && `None is served for ${shortList(unserved)}.`,
    ...waiting.slice(0, 3),
  );
  return [
    {
      part: 'certificates',
      name: 'Certificates',
      state: failing.length > 0 ? 'down' : 'warning',
      detail: detail ?? '',
      button: CERTIFICATES,
      instruction: 'See /cert list.',
    },
  ];
}

const MAX_ROWS = 10;

export interface Issuance extends IssuanceEvent {
  subject: CertificateSubject;
  /** The nodes that reported it. Absent while the local node is the only one. */
  nodes?: string[];
  /** The other nodes, on which it has not worked yet. */
  stillFailing?: string[];
}

export function failedMessage(events: Issuance[]): Reply {
  const what = events.every(({ renewal }) => renewal) ? 'renewal' : 'issuance';
  return {
    status: 'error',
    title: `Certificate ${what} failed for ${titleOf(events)}`,
    rows: events
      .slice(0, MAX_ROWS)
      .map(({ domain, failure, nodes }) => ({ text: onNodes(domain, nodes), detail: failure })),
    footer: 'Caddy keeps trying. The next word comes when it works.',
    buttons: [
      events.length === 1 && events[0]?.subject.host
        ? { label: 'Test the host', command: 'host test', args: { domain: events[0].subject.host } }
        : CERTIFICATES,
      ...openButtons(events),
    ],
  };
}

export function issuedMessage(events: Issuance[]): Reply {
  const failing = events.flatMap(({ domain, stillFailing }) =>
    stillFailing?.length ? onNodes(domain, stillFailing) : [],
  );
  return {
    status: failing.length > 0 ? 'warning' : 'ok',
    title: `Certificate ${events.every(({ renewal }) => renewal) ? 'renewed' : 'issued'} for ${titleOf(events)}`,
    text: failing.length > 0 ? `It still fails for ${shortList(failing)}.` : undefined,
    rows: events.length > 1 ? events.slice(0, MAX_ROWS).map(({ domain }) => ({ text: domain })) : [],
    buttons: [...openButtons(events), CERTIFICATES],
  };
}

function titleOf(events: readonly IssuanceEvent[]): string {
  return events.length === 1 && events[0] ? events[0].domain : count(events.length, 'host');
}

export const TOKEN_IMPORTED_MESSAGE: Reply = {
  status: 'info',
  title: 'Imported CLOUDFLARE_API_TOKEN',
  text: 'It is stored encrypted now, so it can be removed from the environment.',
  buttons: [{ label: 'Cloudflare', command: 'dns show', args: { provider: 'cloudflare' } }],
};
