import type { Row } from '../chat/reply.ts';
import { distinct } from '../collections.ts';
import { count, details, sentences, some } from '../text/format.ts';
import type { Arrival } from './arrivals.ts';
import type { Merge } from './imports.ts';

export function summarise({ arrivals, conflicts, skipped, losses }: Merge): string | undefined {
  const disabled = arrivals.filter(losesProtection).length;
  return sentences(
    disabled > 0 &&
      `Disabled, for want of a login or an access rule: ${count(disabled, 'host')}. Protect each again, then use /host enable.`,
    skipped.length > 0 && `Not imported: ${count(skipped.length, 'name')}.`,
    conflicts.length > 0 && `Here already: ${count(conflicts.length, 'name')}.`,
    arrivals.length + conflicts.length + skipped.length + losses.length === 0 && 'It has no sites.',
  );
}

/** The worst news first. */
export function describeMerge({ arrivals, conflicts, skipped, losses }: Merge): Row[] {
  const whole = arrivals.filter((arrival) => arrival.losses.length === 0);
  const partial = arrivals.filter((arrival) => arrival.losses.length > 0 && !losesProtection(arrival));
  const general = distinct(losses.map(({ why }) => why));
  return [
    ...arrivals.filter(losesProtection).map((arrival) => describeArrival('🔒', arrival)),
    ...skipped.map(({ host, why }) => ({ icon: '➖', text: `Skip ${host}`, detail: why })),
    ...conflicts.map((host) => ({ icon: '⚠️', text: `Conflict: ${host}`, detail: 'It exists, and stays as it is.' })),
    ...partial.map((arrival) => describeArrival('⚠️', arrival)),
    ...general.map((why) => ({ icon: '➖', text: 'Left behind', detail: why })),
    ...whole.map((arrival) => describeArrival('➕', arrival)),
  ];
}

export function mergeData({ arrivals, conflicts, skipped, losses }: Merge): object {
  return {
    imported: arrivals.map(({ host }) => host.domain),
    disabled: arrivals.filter(({ host }) => !host.enabled).map(({ host }) => host.domain),
    conflicts,
    skipped,
    left_behind: [
      ...arrivals.flatMap((arrival) => reasons(arrival).map((why) => ({ host: arrival.host.domain, why }))),
      ...losses.map(({ why }) => ({ host: null, why })),
    ],
  };
}

function describeArrival(icon: string, arrival: Arrival): Row {
  const { host, groups } = arrival;
  const targets = groups.find(({ name }) => name === host.group)?.targets.map(({ address }) => address) ?? [];
  const gist = details(
    host.redirect ? `redirect to ${new URL(host.redirect.url).host}` : some(targets),
    `tls ${host.tls}`,
    host.aliases.length > 0 && `also ${some(host.aliases)}`,
    host.routes.length > 0 && `routes ${some(host.routes.map(({ path }) => path))}`,
    host.auth !== 'off' && `${host.auth} login`,
    host.allow.length + host.deny.length > 0 && 'access list',
  );
  return {
    icon,
    text: `Add ${host.domain}${host.enabled ? '' : ', disabled'}`,
    detail: [gist, ...reasons(arrival).map((why) => `Left behind: ${why}`)].join('\n'),
  };
}

function reasons({ losses }: Arrival): string[] {
  return distinct([...losses.filter(({ protects }) => protects), ...losses].map(({ why }) => why));
}

function losesProtection({ losses }: Arrival): boolean {
  return losses.some(({ protects }) => protects);
}
