import { groupBy } from '../collections.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { describeSubject } from '../model/values/subject.ts';
import type { Button } from '../reply.ts';
import type { PartStatus } from '../status.ts';
import { count, localTime, sentences, shortList } from '../text/format.ts';
import type { HealthReporter, HostCondition } from './report.ts';
import type { Mute } from './silences.ts';
import { describeStatusCounts } from './verdict.ts';
import { isOutOfService } from './watched.ts';

const HEALTH: Button = { label: 'Health', command: 'health' };
const HOSTS: Button = { label: 'Hosts', command: 'host list' };

/** What `/status` says about the sites, and about whatever keeps their outages quiet. */
export function healthParts(state: State, health: HealthReporter, mutes: readonly Mute[]): PartStatus[] {
  const hosts = groupBy(state.host.values(), (host) => health.conditionOf(host));
  const listed = (label: string, condition: HostCondition): string | undefined => {
    const domains = hosts
      .get(condition)
      ?.map(({ domain }) => domain)
      .sort();
    return domains && `${label}: ${shortList(domains)}.`;
  };
  const targets = health.statusCounts(({ group }) => !isOutOfService(state, group));
  const failingLogins = health
    .failingLogins()
    .filter(({ group }) => !isOutOfService(state, group))
    .map(({ address }) => address);
  const sites: PartStatus = {
    part: 'hosts',
    name: count(state.host.size, 'host'),
    state:
      targets.unhealthy > 0 || hosts.has('down')
        ? 'down'
        : hosts.has('unknown') || hosts.has('degraded')
          ? 'warning'
          : 'ok',
    detail:
      sentences(
        listed('Down', 'down'),
        failingLogins.length > 0 && `Login service failing: ${shortList(failingLogins)}.`,
        listed('Degraded', 'degraded'),
        listed('Not known to be up', 'unknown'),
        listed('Disabled', 'disabled'),
        `Targets: ${describeStatusCounts(targets)}.`,
      ) ?? '',
    button: buttonTo(
      [...(hosts.get('down') ?? []), ...(hosts.get('degraded') ?? [])],
      state.host.size > 0 ? HEALTH : undefined,
    ),
  };
  const inMaintenance = (hosts.get('maintenance') ?? []).map((host) => `${host.domain} ${maintenanceEnd(host)}`).sort();
  const silenced = mutes.map(({ subject, until }) => `${describeSubject(subject)} until ${localTime(until)}`);
  return [
    sites,
    ...warning('maintenance', 'In maintenance', inMaintenance, buttonTo(hosts.get('maintenance') ?? [], HOSTS)),
    ...warning('silences', 'Silenced', silenced, { label: 'Silences', command: 'silence list' }),
  ];
}

export function maintenanceEnd({ maintenance }: Host): string {
  return maintenance?.until ? `until ${localTime(Date.parse(maintenance.until))}` : 'until someone ends it';
}

/** Leads to the host's card, if it is about just one. */
function buttonTo([first, second]: readonly Host[], otherwise: Button | undefined): Button | undefined {
  return first && !second ? { label: first.domain, command: 'host show', args: { domain: first.domain } } : otherwise;
}

function warning(part: string, name: string, items: readonly string[], button: Button | undefined): PartStatus[] {
  return items.length > 0 ? [{ part, name, state: 'warning', detail: `${shortList(items, 10)}.`, button }] : [];
}
