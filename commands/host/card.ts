import { uncoveredAliases } from '../../core/certificates/aliases.ts';
import { type CertificateStatus, timeLeft } from '../../core/certificates/expiry.ts';
import type { HostCondition } from '../../core/health/report.ts';
import { maintenanceEnd } from '../../core/health/status.ts';
import { watchedGroupsOf } from '../../core/health/watched.ts';
import type { Host } from '../../core/model/host-schema.ts';
import type { State } from '../../core/model/state.ts';
import { wildcardOver } from '../../core/model/values/domain.ts';
import type { Button, Field } from '../../core/reply.ts';
import { details, lines, sentences, shortList } from '../../core/text/format.ts';
import { describeNodes } from '../cert/nodes.ts';
import type { HostProtection } from './protections.ts';

export const CONDITION_WORDS: Record<HostCondition, string> = {
  down: 'down',
  degraded: 'degraded',
  unknown: 'not known to be up',
  up: 'up',
  maintenance: 'in maintenance',
  disabled: 'disabled',
};

export function describeState(
  condition: HostCondition,
  certificate: CertificateStatus | undefined,
  now: number,
): string {
  if (condition !== 'up') return `is ${CONDITION_WORDS[condition]}`;
  const isUnknown = certificate?.nodes?.every(({ away }) => away);
  if (isUnknown) return 'is unknown';
  const isValid = !certificate || (certificate.served?.coversName && certificate.served.notAfter > now);
  return isValid ? 'is up' : 'has no valid certificate';
}

/** Leaves out those with nothing to say. */
export function fieldsFrom(values: Record<string, string | false | null | undefined>): Field[] {
  return Object.entries(values).flatMap(([name, value]) => (value ? { name, value } : []));
}

export function describeUpstream(state: State, { domain, group }: Host): string {
  const addresses = state.group.get(group)?.targets.map((target) => target.address) ?? [];
  return group === domain ? shortList(addresses, 3) || 'no targets' : `group ${group}`;
}

export function describeMaintenance(host: Host): string | undefined {
  return host.maintenance ? details(maintenanceEnd(host), host.maintenance.message) : undefined;
}

/** By what a handshake showed, and not by what is set. */
export function describeCertificate(status: CertificateStatus | undefined, now: number): string | undefined {
  if (!status) return 'None: it is plain HTTP';
  if (status.nodes)
    return lines(
      ...describeNodes(status, now),
      status.failure && `The last attempt to get one failed: ${status.failure}`,
    );
  const { served, failure } = status;
  const attempt = failure && `The last attempt to get one failed: ${failure}`;
  if (!served) return sentences('None is served.', attempt ?? 'Caddy may still be getting one.');
  if (!served.coversName) return sentences(`Wrong name: it is for ${shortList(served.names, 3)}.`, attempt);
  return lines(details(served.issuer, timeLeft(served, now), !served.trusted && 'not publicly trusted'), attempt);
}

/** The wildcard that the host shares, and what keeps any of its names from the certificate that it should have. */
export function describeSource(state: State, host: Host, status: CertificateStatus | undefined): string | undefined {
  return lines(
    host.tls === 'wildcard' && `Shared: ${wildcardOver(host.domain)}`,
    status?.missing?.text,
    uncoveredAliases(state, host),
  );
}

export function describeProtections(protections: readonly HostProtection[]): string {
  return (
    lines(...protections.map(({ text, problem }) => (problem ? `${text}: not in force. ${problem}` : text))) ?? 'None'
  );
}

/** What ends an unusual state comes first. The rarer buttons are behind More. */
export function cardButtons(host: Host, endSilence: readonly Button[]): Button[] {
  const { domain, enabled, maintenance, group, redirect } = host;
  const args = { domain };
  const buttons: (Button | false | null)[] = [
    !enabled && { label: 'Enable', style: 'primary', command: 'host enable', args },
    maintenance && {
      label: 'End maintenance',
      style: 'primary',
      command: 'host maintenance',
      args: { domain, state: 'off' },
    },
    ...endSilence,
    { label: 'Edit', command: 'host set', args },
    enabled && { label: 'Maintenance', command: 'host maintenance', args },
    { label: 'Protect', command: 'host protect', args },
    watchedGroupsOf(host).length > 0 && { label: 'Uptime', command: 'uptime', args: { subject: domain } },
    { label: 'Test', command: 'host test', args },
    redirect
      ? { label: 'Redirect', command: 'redirect set', args }
      : { label: 'Targets', command: 'group show', args: { name: group } },
    { label: 'More', command: 'host more', args },
  ];
  return buttons.flatMap((button) => button || []);
}
