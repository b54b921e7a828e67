import { distinct, groupBy } from '../collections.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { Button, Field, Reply, Row } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import { onlyAddressOf } from '../routing/groups.ts';
import { count, details, formatDuration, localTime, sentences, shortList } from '../text/format.ts';
import type { Impact, Incident } from './incidents.ts';
import { machineOf } from './machines.ts';
import type { TargetRef } from './subjects.ts';
import { HEALTH_ICONS } from './verdict.ts';
import { isLoginService } from './watched.ts';

const MAX_MACHINES = 8;
const OWN_NETWORK = "Everything went dark together, so it is probably this machine's own network.";

export function outageMessage(incidents: readonly Incident[], impact: Impact, buttons: readonly Button[]): Reply {
  const acknowledged = distinct(incidents.flatMap((incident) => incident.acknowledgedBy ?? []));
  const severalDark = darkMachines(incidents).length > 1;
  return {
    status: impact.down.length > 0 ? 'error' : 'warning',
    title: afterMachines(incidents, 'not answering', headline(incidents, impact)),
    text: blamesNetwork(incidents) ? OWN_NETWORK : undefined,
    fields: impactFields(impact),
    rows: rowsByMachine(incidents, HEALTH_ICONS.unhealthy, 'unhealthy', (same) =>
      details(causes(same), severalDark && shortList(hostsIn(same), 8)),
    ),
    footer: details(
      `Since ${localTime(firstOpened(incidents))}`,
      acknowledged.length > 0 && `acknowledged by ${shortList(acknowledged)}`,
    ),
    buttons,
  };
}

export function reminderMessage(outage: Reply, incidents: readonly Incident[], now: number): Reply {
  return { ...outage, title: `Reminder: ${outage.title}, for ${formatDuration(now - firstOpened(incidents))} now` };
}

export function recoveryMessage(
  incidents: readonly Incident[],
  stillOpen: readonly Incident[],
  stillDown: readonly string[],
): Reply {
  const [logins, targets] = loginsAndTargets(stillOpen);
  return {
    status: stillDown.length > 0 ? 'warning' : 'ok',
    title: afterMachines(incidents, 'answering again', recoveryHeadline(incidents, 'recovered', stillDown)),
    text: sentences(
      blamesNetwork(incidents) && "It was probably this machine's own network.",
      incidents.some(({ witness }) => witness === 'caddy') &&
        'Caddy reports no more failures. It logs no successes, so a lull in traffic looks the same.',
      targets.length > 0 && `${count(targets.length, 'other target is', 'other targets are')} still failing.`,
      ...logins.map((login) => `${nameOf(login)} is still failing.`),
    ),
    rows: rowsByMachine(incidents, HEALTH_ICONS.healthy, 'recovered', (same) => `after ${longest(same)}`),
    footer: `At ${localTime(lastClosed(incidents))}`,
    buttons: hostButtons(hostsIn(incidents)),
  };
}

/** What an alert is rewritten to once nothing in it is failing. */
export function overMessage(incidents: readonly Incident[]): Reply {
  const removed = incidents.every((incident) => incident.resolution === 'removed');
  return {
    status: 'ok',
    title: `Over: ${subjectOf(incidents)} had an outage`,
    text: removed ? 'It ended when the target was taken out of service, or no longer checked.' : undefined,
    rows: rowsByMachine(incidents, '▫️', 'failed', (same) => details(causes(same), `for ${longest(same)}`)),
    footer: `${localTime(firstOpened(incidents))} to ${localTime(lastClosed(incidents))}`,
    // A target may have been removed along with its host.
    buttons: hostButtons(hostsIn(incidents.filter(({ resolution }) => resolution !== 'removed'))),
  };
}

export function flappingMessage(incidents: readonly Incident[], settles: number, buttons: readonly Button[]): Reply {
  return {
    status: 'warning',
    title: `${subjectOf(incidents)}: flapping`,
    text: `It keeps failing and coming back. The next word comes when it has held still for ${formatDuration(settles)}.`,
    rows: rowsByMachine(incidents, '🟠', 'flapping', causes),
    footer: `Last failed at ${localTime(firstOpened(incidents))}`,
    buttons,
  };
}

export function settledMessage(incidents: readonly Incident[], stillDown: readonly string[]): Reply {
  const title = recoveryHeadline(incidents, 'recovered and has settled', stillDown);
  return { ...recoveryMessage(incidents, [], stillDown), title };
}

/** A host is called recovered only if its visitors are served again. */
function recoveryHeadline(incidents: readonly Incident[], state: string, stillDown: readonly string[]): string {
  const down = new Set(stillDown);
  const back = `${subjectOf(
    incidents,
    hostsIn(incidents).filter((host) => !down.has(host)),
  )} ${state}`;
  return down.size > 0 ? `${back}, but ${hostsAre(stillDown)} still down` : back;
}

function hostsAre(domains: readonly string[]): string {
  return domains.length === 1 ? `${domains[0]} is` : `${domains.length} hosts are`;
}

function darkMachines(incidents: readonly Incident[]): string[] {
  return distinct(incidents.filter(({ blamed }) => blamed).map(machineOf));
}

function blamesNetwork(incidents: readonly Incident[]): boolean {
  return darkMachines(incidents.filter(({ blamed }) => blamed === 'network')).length > 1;
}

/** Leads a title with the machines that are to blame, if any are. */
function afterMachines(incidents: readonly Incident[], state: string, title: string): string {
  const machines = darkMachines(incidents);
  if (machines.length === 0) return title;
  return `${machines.length === 1 ? `${machines[0]} is` : `${machines.length} machines are`} ${state}: ${title}`;
}

function headline(incidents: readonly Incident[], { down, degraded }: Impact): string {
  const [domains, condition] = down.length > 0 ? [down, 'down'] : [degraded.map(({ domain }) => domain), 'degraded'];
  if (domains.length === 0) return `${subjectOf(incidents)} ${incidents.length === 1 ? 'is' : 'are'} unhealthy`;
  const hosts = `${hostsAre(domains)} ${condition}`;
  // A login service is usually also the target of its own sign-in page.
  const logins = new Set(incidents.filter(isLoginService).map(({ address }) => address));
  if (!incidents.every(({ address, blamed }) => logins.has(address) && !blamed)) return hosts;
  return `${hosts}: ${logins.size === 1 ? 'the login service is' : 'their login services are'} failing`;
}

function impactFields({ down, degraded }: Impact): Field[] {
  const fields: Field[] = [];
  // One host that is down, and nothing else, is all in the title.
  if (down.length > (degraded.length > 0 ? 0 : 1)) fields.push({ name: 'Down', value: shortList(down, 12) });
  if (degraded.length > 0) {
    const shares = degraded.map(({ domain, share }) => `${domain} (${share})`);
    fields.push({ name: 'Degraded', value: shortList(shares, 8) });
  }
  return fields;
}

function hostsIn(incidents: readonly Incident[]): string[] {
  return distinct(incidents.flatMap((incident) => incident.hosts)).sort();
}

function subjectOf(incidents: readonly Incident[], hosts = hostsIn(incidents)): string {
  if (hosts.length > 0) return hosts.length <= 3 ? shortList(hosts) : count(hosts.length, 'host');
  return incidents.length === 1 ? `${incidents[0]?.address}` : count(incidents.length, 'target');
}

/** An address, and what it is if it is no app. */
export function nameOf(target: TargetRef): string {
  return isLoginService(target) ? `Login service ${target.address}` : target.address;
}

function loginsAndTargets(incidents: readonly Incident[]): [Incident[], Incident[]] {
  return [incidents.filter(isLoginService), incidents.filter((incident) => !isLoginService(incident))];
}

function rowsByMachine(
  incidents: readonly Incident[],
  icon: string,
  state: string,
  detail: (same: Incident[]) => string,
): Row[] {
  const [logins, targets] = loginsAndTargets(incidents);
  const loginRows = logins.map((login) => ({ icon, text: `${nameOf(login)} ${state}`, detail: detail([login]) }));
  const machines = [...groupBy(targets, machineOf)];
  const rows = machines.slice(0, MAX_MACHINES).map(([machine, same]): Row => {
    const addresses = distinct(same.map(({ address }) => address));
    if (addresses.length === 1) return { icon, text: `${addresses[0]} ${state}`, detail: detail(same) };
    const ports = addresses.map((address) => endpointOf(address).port).sort((a, b) => a - b);
    const text = `${machine}: ${count(addresses.length, 'target')} ${state}`;
    return { icon, text, detail: details(detail(same), `ports ${shortList(ports.map(String), 8)}`) };
  });
  const others = machines.slice(MAX_MACHINES).map(([machine]) => machine);
  if (others.length > 0)
    rows.push({ icon, text: `and on ${count(others.length, 'more machine')}`, detail: shortList(others) });
  return [...loginRows, ...rows];
}

function causes(incidents: readonly Incident[]): string {
  return shortList(distinct(incidents.map((incident) => incident.reason)), 3);
}

function longest(incidents: readonly Incident[]): string {
  return formatDuration(Math.max(...incidents.map(({ openedAt, closedAt = openedAt }) => closedAt - openedAt)));
}

function firstOpened(incidents: readonly Incident[]): number {
  return Math.min(...incidents.map((incident) => incident.openedAt));
}

function lastClosed(incidents: readonly Incident[]): number {
  return Math.max(...incidents.map((incident) => incident.closedAt ?? 0));
}

/** The buttons under an alert: the fix first, where there is one. */
export function alertButtons(state: State, alert: number, incidents: readonly Incident[], impact: Impact): Button[] {
  const subject = `#${alert}`;
  const acknowledged = incidents.every((incident) => incident.acknowledgedBy);
  return [
    ...fixButtons(state, incidents, impact),
    ...(acknowledged ? [] : [{ label: 'Acknowledge', command: 'ack', args: { subject } }]),
    { label: 'Silence 1 h', command: 'silence add', args: { subject, duration: '1h' } },
    { label: 'Check now', command: 'check', args: { subject } },
    ...addressButtons(state, incidents, impact),
    ...hostButtons([...impact.down, ...hostsIn(incidents)].filter((domain) => state.host.has(domain))),
  ];
}

/** Where one address has taken hosts down, it may just be the wrong one. */
function addressButtons(state: State, [incident, another]: readonly Incident[], { down }: Impact): Button[] {
  const host = state.host.get(down[0] ?? '');
  if (!incident || another || !host) return [];
  const [label, { domain }, { group, address }] = ['Correct the address', host, incident];
  if (isLoginService(incident)) return down.length > 1 ? [] : [{ label, command: 'auth forward', args: { domain } }];
  if (group === host.group && onlyAddressOf(state, host))
    return [{ label, command: 'host set', args: { domain }, ask: 'upstream' }];
  // A swap waits for the new address to pass its check.
  return state.group.get(group)?.probe
    ? [{ label, command: 'target swap', args: { group, old: address } }]
    : [{ label, command: 'group show', args: { name: group } }];
}

function fixButtons(state: State, incidents: readonly Incident[], impact: Impact): Button[] {
  const [first] = incidents;
  const group = first && state.group.get(first.group);
  if (!group || incidents.some((incident) => incident.group !== group.name)) return [];
  const buttons: Button[] = [];
  const status = first.cause.kind === 'status' ? first.cause.detail : undefined;
  if (status?.startsWith('3')) {
    const args = { name: group.name, expect: `${group.expect},${status}` };
    buttons.push({ label: `Accept ${status}`, style: 'primary', command: 'group set', args });
  }
  if (incidents.length === 1 && impact.degraded.length > 0) {
    buttons.push({
      label: 'Disable target',
      command: 'target disable',
      args: { group: group.name, address: first.address },
    });
  }
  return buttons;
}
