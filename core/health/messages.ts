import { distinct, groupBy } from '../collections.ts';
import { endpointOf } from '../model/values/address.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { Button, Field, Reply, Row } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import { count, details, formatDuration, localTime, sentences, shortList } from '../text/format.ts';
import type { Impact } from './impact.ts';
import type { Incident } from './incidents.ts';
import { machineOf } from './machines.ts';
import { countTargets, type TargetRef, targetKey } from './subjects.ts';
import { HEALTH_ICONS } from './verdict.ts';
import { isLoginService } from './watched.ts';

const MAX_MACHINES = 8;

export type ShownIncident = Incident & { namesNode?: boolean };

export type StillDown = Pick<Impact, 'down' | 'partlyDown'>;

export function outageMessage(incidents: readonly ShownIncident[], impact: Impact, buttons: readonly Button[]): Reply {
  const network = blamedNetwork(incidents);
  const acknowledged = distinct(incidents.flatMap((incident) => incident.acknowledgedBy ?? []));
  const severalDark = darkMachines(incidents).length > 1;
  return {
    status: isAnyDown(impact) ? 'error' : 'warning',
    title: afterMachines(incidents, 'not answering', headline(incidents, impact)),
    text: network && `Everything went dark together, so it is probably ${network}.`,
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
  incidents: readonly ShownIncident[],
  stillOpen: readonly Incident[],
  stillDown: StillDown,
): Reply {
  const recovered = new Set(incidents.filter(({ namesNode }) => namesNode).map(targetKey));
  const elsewhere = stillOpen.filter((incident) => recovered.has(targetKey(incident)));
  const [logins, targets] = loginsAndTargets(stillOpen.filter((incident) => !recovered.has(targetKey(incident))));
  const network = blamedNetwork(incidents);
  return {
    status: isAnyDown(stillDown) ? 'warning' : 'ok',
    title: afterMachines(incidents, 'answering again', recoveryHeadline(incidents, 'recovered', stillDown)),
    text: sentences(
      network && `It was probably ${network}.`,
      incidents.some(({ witness }) => witness === 'caddy') &&
        'Caddy reports no more failures. It logs no successes, so a lull in traffic looks the same.',
      elsewhere.length > 0 && `It has not recovered${onNodes(elsewhere.map(({ node }) => node))}.`,
      targets.length > 0 && `${count(countTargets(targets), 'other target is', 'other targets are')} still failing.`,
      ...distinct(logins.map((login) => `${nameOf(login)} is still failing.`)),
    ),
    rows: rowsByMachine(incidents, HEALTH_ICONS.healthy, 'recovered', (same) => `after ${longest(same)}`),
    footer: `At ${localTime(lastClosed(incidents))}`,
    buttons: hostButtons(hostsIn(incidents)),
  };
}

/** What an alert is rewritten to once nothing in it is failing. */
export function overMessage(incidents: readonly ShownIncident[]): Reply {
  const removed = incidents.every((incident) => incident.resolution === 'removed');
  return {
    status: 'ok',
    title: `Over: ${subjectOf(incidents)} had an outage${where(incidents)}`,
    text: removed ? 'It ended when the target was taken out of service, or no longer checked.' : undefined,
    rows: rowsByMachine(incidents, '▫️', 'failed', (same) => details(causes(same), `for ${longest(same)}`)),
    footer: `${localTime(firstOpened(incidents))} to ${localTime(lastClosed(incidents))}`,
    // A target may have been removed along with its host.
    buttons: hostButtons(hostsIn(incidents.filter(({ resolution }) => resolution !== 'removed'))),
  };
}

export function flappingMessage(
  incidents: readonly ShownIncident[],
  settles: number,
  buttons: readonly Button[],
): Reply {
  return {
    status: 'warning',
    title: `${subjectOf(incidents)}: flapping${where(incidents)}`,
    text: `It keeps failing and coming back. The next word comes when it has held still for ${formatDuration(settles)}.`,
    rows: rowsByMachine(incidents, '🟠', 'flapping', causes),
    footer: `Last failed at ${localTime(firstOpened(incidents))}`,
    buttons,
  };
}

export function settledMessage(incidents: readonly ShownIncident[], stillDown: StillDown): Reply {
  const title = recoveryHeadline(incidents, 'recovered and has settled', stillDown);
  return { ...recoveryMessage(incidents, [], stillDown), title };
}

/** A host is called recovered only if its visitors are served again. */
function recoveryHeadline(incidents: readonly ShownIncident[], state: string, stillDown: StillDown): string {
  const down = new Set([...stillDown.down, ...stillDown.partlyDown.map(({ domain }) => domain)]);
  const served = hostsIn(incidents).filter((host) => !down.has(host));
  const back = `${subjectOf(incidents, served)} ${state}${where(incidents)}`;
  return down.size > 0 ? `${back}, but ${hostsAreDown(stillDown, 'still down')}` : back;
}

function isAnyDown({ down, partlyDown }: StillDown): boolean {
  return down.length + partlyDown.length > 0;
}

/** Those that are down on all of their nodes matter most. */
function hostsAreDown({ down, partlyDown }: StillDown, state: string): string {
  if (down.length > 0) return `${hostsAre(down)} ${state}`;
  return `${hostsAre(partlyDown.map(({ domain }) => domain))} ${state}${onNodes(partlyDown.flatMap(({ nodes }) => nodes))}`;
}

/** ` on edge`, if any of them names its node. */
function where(incidents: readonly ShownIncident[]): string {
  return incidents.some(({ namesNode }) => namesNode) ? onNodes(incidents.map(({ node }) => node)) : '';
}

function onNodes(nodes: readonly string[]): string {
  return ` on ${shortList(distinct(nodes).sort())}`;
}

function hostsAre(domains: readonly string[]): string {
  return domains.length === 1 ? `${domains[0]} is` : `${domains.length} hosts are`;
}

function darkMachines(incidents: readonly Incident[]): string[] {
  return distinct(incidents.filter(({ blamed }) => blamed).map(machineOf));
}

function blamedNetwork(incidents: readonly Incident[]): string | undefined {
  const cutOff = incidents.filter(({ blamed }) => blamed === 'network');
  if (darkMachines(cutOff).length < 2) return undefined;
  const node = cutOff[0]?.node;
  return node === LOCAL_NODE ? "this machine's own network" : `the network of ${node}`;
}

/** Leads a title with the machines that are to blame, if any are. */
function afterMachines(incidents: readonly Incident[], state: string, title: string): string {
  const machines = darkMachines(incidents);
  if (machines.length === 0) return title;
  return `${machines.length === 1 ? `${machines[0]} is` : `${machines.length} machines are`} ${state}: ${title}`;
}

function headline(incidents: readonly ShownIncident[], impact: Impact): string {
  const degraded = impact.degraded.map(({ domain }) => domain);
  if (!isAnyDown(impact) && degraded.length === 0)
    return `${subjectOf(incidents)} ${countTargets(incidents) === 1 ? 'is' : 'are'} unhealthy${where(incidents)}`;
  const hosts = isAnyDown(impact) ? hostsAreDown(impact, 'down') : `${hostsAre(degraded)} degraded${where(incidents)}`;
  // A login service is usually also the target of its own sign-in page.
  const logins = new Set(incidents.filter(isLoginService).map(({ address }) => address));
  if (!incidents.every(({ address, blamed }) => logins.has(address) && !blamed)) return hosts;
  return `${hosts}: ${logins.size === 1 ? 'the login service is' : 'their login services are'} failing`;
}

function impactFields({ down, partlyDown, degraded }: Impact): Field[] {
  const fields: Field[] = [];
  // One host that is down, and nothing else, is all in the title.
  const names = [...down, ...partlyDown.map(({ domain, nodes }) => `${domain} (${onNodes(nodes).trim()})`)];
  if (names.length > (degraded.length > 0 ? 0 : 1)) fields.push({ name: 'Down', value: shortList(names, 12) });
  if (degraded.length > 0) {
    const shares = degraded.map(({ domain, share }) => `${domain} (${share})`);
    fields.push({ name: 'Degraded', value: shortList(shares, 8) });
  }
  return fields;
}

export function hostsIn(incidents: readonly Incident[]): string[] {
  return distinct(incidents.flatMap((incident) => incident.hosts)).sort();
}

function subjectOf(incidents: readonly Incident[], hosts = hostsIn(incidents)): string {
  if (hosts.length > 0) return hosts.length <= 3 ? shortList(hosts) : count(hosts.length, 'host');
  const targets = countTargets(incidents);
  return targets === 1 ? `${incidents[0]?.address}` : count(targets, 'target');
}

/** An address, and what it is if it is no app. */
export function nameOf(target: TargetRef): string {
  return isLoginService(target) ? `Login service ${target.address}` : target.address;
}

function loginsAndTargets(incidents: readonly ShownIncident[]): [ShownIncident[], ShownIncident[]] {
  return [incidents.filter(isLoginService), incidents.filter((incident) => !isLoginService(incident))];
}

function rowsByMachine(
  incidents: readonly ShownIncident[],
  icon: string,
  state: string,
  detail: (same: Incident[]) => string,
): Row[] {
  const [logins, targets] = loginsAndTargets(incidents);
  const loginRows = [...groupBy(logins, nameOf)].map(([name, same]) => ({
    icon,
    text: `${name} ${state}${where(same)}`,
    detail: detail(same),
  }));
  const row = (machine: string, same: ShownIncident[]): Row => {
    const addresses = distinct(same.map(({ address }) => address));
    if (addresses.length === 1) return { icon, text: `${addresses[0]} ${state}${where(same)}`, detail: detail(same) };
    const ports = addresses.map((address) => endpointOf(address).port).sort((a, b) => a - b);
    const text = `${machine}: ${count(addresses.length, 'target')} ${state}${where(same)}`;
    return { icon, text, detail: details(detail(same), `ports ${shortList(ports.map(String), 8)}`) };
  };
  const machines = [...groupBy(targets, machineOf)];
  // A machine's targets share a row as far as the same nodes lost them.
  const rows = machines
    .slice(0, MAX_MACHINES)
    .flatMap(([machine, same]) =>
      [...groupBy(groupBy(same, targetKey).values(), where).values()].map((alike) => row(machine, alike.flat())),
    );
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
