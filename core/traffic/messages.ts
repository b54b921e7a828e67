import type { FailingHost } from '../health/failing-hosts.ts';
import type { Button, Reply, Row } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import { count, formatDuration, localTime, shortList, withCommas } from '../text/format.ts';
import { errorPercent, type Tally } from './counts.ts';
import { MIN_COUNT, SPAN } from './error-window.ts';

export interface RecoveredHost extends FailingHost {
  /** What it was judged by. */
  answers: Tally;
}

const MAX_ROWS = 12;

export function describeErrors(tally: Tally): string {
  return `${errorPercent(tally)} of requests get a 5xx (${withCommas(tally.errors)} of the last ${withCommas(tally.requests)})`;
}

export function failingMessage(hosts: readonly FailingHost[]): Reply {
  return {
    status: 'error',
    title: `${subjectOf(hosts)} ${hosts.length === 1 ? 'is' : 'are'} failing requests`,
    text: 'Visitors get errors, although no health check finds an outage.',
    rows: rowsOf(hosts, '🔴', ({ share }) => share),
    footer: `Since ${localTime(firstFailed(hosts))}`,
    buttons: [...cardButtons(hosts), ...buttonsFor(hosts)],
  };
}

export function recoveryMessage(hosts: readonly RecoveredHost[], now: number): Reply {
  const isProven = ({ answers }: RecoveredHost): boolean => answers.requests >= MIN_COUNT;
  const proven = hosts.every(isProven);
  return {
    status: proven ? 'ok' : 'info',
    title: proven ? `${subjectOf(hosts)} recovered` : `${subjectOf(hosts)}: the errors have stopped`,
    rows: rowsOf(hosts, proven ? '🟢' : '⚪', (host) =>
      isProven(host)
        ? `${describeErrors(host.answers)}, after ${formatDuration(now - host.since)}`
        : `${count(host.answers.requests, 'request')} in ${formatDuration(SPAN.max)}, too few to tell that it works`,
    ),
    footer: `At ${localTime(now)}`,
    buttons: cardButtons(hosts),
  };
}

/** What an alert is rewritten to once none of its hosts is failing. */
export function overMessage(hosts: readonly FailingHost[], how: 'recovered' | 'dropped', now: number): Reply {
  return {
    status: 'ok',
    title: `Over: ${subjectOf(hosts)} failed requests`,
    text: how === 'dropped' ? 'It ended when the host was taken out of service, or no longer counted.' : undefined,
    footer: `${localTime(firstFailed(hosts))} to ${localTime(now)}`,
    buttons: how === 'dropped' ? [] : cardButtons(hosts),
  };
}

function cardButtons(hosts: readonly FailingHost[]): Button[] {
  return hostButtons(hosts.map(({ domain }) => domain));
}

function buttonsFor([first, ...others]: readonly FailingHost[]): Button[] {
  if (!first || others.length > 0) {
    return [
      { label: 'Errors', command: 'logs' },
      { label: 'Traffic', command: 'traffic', args: { period: '1h', by: 'errors' } },
    ];
  }
  const host = first.domain;
  return [
    { label: 'Errors', command: 'logs', args: { host } },
    { label: 'Traffic', command: 'traffic', args: { host, period: '1h' } },
  ];
}

function rowsOf<Host extends FailingHost>(hosts: readonly Host[], icon: string, detail: (host: Host) => string): Row[] {
  const rows = hosts.slice(0, MAX_ROWS).map((host) => ({ icon, text: host.domain, detail: detail(host) }));
  const others = hosts.slice(MAX_ROWS).map(({ domain }) => domain);
  return others.length > 0
    ? [...rows, { icon, text: `and ${count(others.length, 'more host')}`, detail: shortList(others) }]
    : rows;
}

function subjectOf(hosts: readonly FailingHost[]): string {
  return hosts.length <= 3 ? shortList(hosts.map(({ domain }) => domain)) : count(hosts.length, 'host');
}

function firstFailed(hosts: readonly FailingHost[]): number {
  return Math.min(...hosts.map(({ since }) => since));
}
