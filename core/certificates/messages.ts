import type { IssuanceEvent } from '../nodes/log.ts';
import type { Button, Reply } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import type { PartStatus } from '../status.ts';
import { count, sentences, shortList } from '../text/format.ts';
import { type CertificateStatus, expiryStage, timeLeft } from './expiry.ts';

const CERTIFICATES: Button = { label: 'Certificates', command: 'cert list' };

const STAGES = ['fine', 'nearing expiry', 'about to expire', 'expired'] as const;

export function expiryMessage(statuses: readonly CertificateStatus[], now: number): Reply {
  const worst = Math.max(...statuses.map(({ served }) => (served ? expiryStage(served, now) : 0)));
  const subject =
    statuses.length === 1 ? `The certificate of ${statuses[0]?.host.domain} is` : `${statuses.length} certificates are`;
  return {
    status: worst > 1 ? 'error' : 'warning',
    title: `${subject} ${STAGES[worst]}`,
    rows: statuses.slice(0, 10).map(({ host, served, failure }) => ({
      text: `${host.domain}: ${served && timeLeft(served, now)}`,
      detail: host.tls === 'manual' ? 'Upload a new one.' : sentences('Caddy should have renewed it by now.', failure),
    })),
    buttons: [...uploadButtons(statuses), ...hostButtons(statuses.map(({ host }) => host.domain)), CERTIFICATES],
  };
}

function uploadButtons(statuses: readonly CertificateStatus[]): Button[] {
  const [host, another] = statuses.map((status) => status.host).filter(({ tls }) => tls === 'manual');
  if (!host) return [];
  // An alias has no certificate of its own to replace.
  const isOwner = !another && !host.aliases.includes(host.domain);
  return [{ label: 'Upload a new one', command: 'cert upload', args: isOwner ? { domain: host.domain } : {} }];
}

/** Says nothing while all is well. */
export function certificateParts(
  statuses: readonly CertificateStatus[],
  unserved: readonly string[],
  now: number,
): PartStatus[] {
  const failing = statuses
    .filter(({ host, served, failure }) => host.enabled && (failure || (served && expiryStage(served, now) > 0)))
    .map(({ host }) => host.domain);
  if (failing.length + unserved.length === 0) return [];
  const detail = sentences(
    failing.length > 0 && `Failing or nearing expiry: ${shortList(failing)}.`,
    unserved.length > 0 && `None is served for ${shortList(unserved)}.`,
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

export function failedMessage(events: IssuanceEvent[]): Reply {
  const what = events.every(({ renewal }) => renewal) ? 'renewal' : 'issuance';
  return {
    status: 'error',
    title: `Certificate ${what} failed for ${subjectOf(events)}`,
    rows: events.slice(0, MAX_ROWS).map(({ domain, failure }) => ({ text: domain, detail: failure })),
    footer: 'Caddy keeps trying. The next word comes when it works.',
    buttons: [
      events.length === 1
        ? { label: 'Test the host', command: 'host test', args: { domain: subjectOf(events) } }
        : CERTIFICATES,
      ...hostButtons(events.map(({ domain }) => domain)),
    ],
  };
}

export function issuedMessage(events: IssuanceEvent[]): Reply {
  return {
    status: 'ok',
    title: `Certificate ${events.every(({ renewal }) => renewal) ? 'renewed' : 'issued'} for ${subjectOf(events)}`,
    rows: events.length > 1 ? events.slice(0, MAX_ROWS).map(({ domain }) => ({ text: domain })) : [],
    buttons: [...hostButtons(events.map(({ domain }) => domain)), CERTIFICATES],
  };
}

function subjectOf(events: readonly IssuanceEvent[]): string {
  return events.length === 1 && events[0] ? events[0].domain : count(events.length, 'host');
}

export const TOKEN_IMPORTED_MESSAGE: Reply = {
  status: 'info',
  title: 'Imported CLOUDFLARE_API_TOKEN',
  text: 'It is stored encrypted now, so it can be removed from the environment.',
  buttons: [{ label: 'Cloudflare', command: 'dns show', args: { provider: 'cloudflare' } }],
};
