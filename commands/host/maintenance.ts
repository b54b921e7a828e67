import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { maintenanceEnd } from '../../core/health/status.ts';
import { type Host, maintenanceMessage } from '../../core/model/host-schema.ts';
import { find, type Plan } from '../../core/model/state.ts';
import type { Reply } from '../../core/reply.ts';
import { setHost } from '../../core/routing/hosts.ts';
import { isoTime, localTime } from '../../core/text/format.ts';
import { duration, invalid, milliseconds, orNone } from '../../core/text/values.ts';
import { describeDuration, givenHost, inWords, knownHost, onOrOff, option } from '../arguments.ts';
import { changed } from '../change.ts';

export const hostMaintenance = (changes: Changes, clock: Clock): Command =>
  command({
    name: 'host maintenance',
    help: "Show visitors a maintenance page, and silence the host's alerts",
    role: 'operator',
    args: {
      domain: knownHost(changes),
      state: { ...onOrOff('On or off'), label: 'Maintenance', question: 'Turn maintenance on or off?' },
      message: {
        ...option(maintenanceMessage, 'What the page says'),
        question: 'What should visitors be told?',
        current: (given) => givenHost(changes, given)?.maintenance?.message,
        offers: (given) => (givenHost(changes, given)?.maintenance?.message ? [''] : []),
        describe: inWords({ '': 'No message' }),
      },
      for: {
        ...option(orNone(duration('1s', '30d')), 'End it by itself after this long, such as 45m, or none'),
        question: 'For how long?',
        offers: () => ['15m', '1h', '8h', '1d'],
        describe: describeDuration,
      },
    },
    ask: ({ domain, ...others }) =>
      domain && Object.values(others).every((value) => value === undefined)
        ? lengthQuestion(find(changes.state, 'host', domain))
        : undefined,
    async run({ domain, state: on, message, for: length }, { origin }) {
      if (!on && (message !== undefined || length)) invalid('A message and a length go only with turning it on.');
      const plan: Plan = (state) => {
        const current = state.host.get(domain)?.maintenance;
        const kept = length === undefined ? (current?.until ?? null) : null;
        const until = length ? isoTime(clock.now() + milliseconds(length)) : kept;
        return setHost(domain, { maintenance: on ? { message: message ?? current?.message ?? '', until } : null })(
          state,
        );
      };
      const applied = await changes.apply(plan, origin);
      if (!on) return changed(applied, `${domain} is out of maintenance`, { rows: [] });
      const until = applied.state.host.get(domain)?.maintenance?.until;
      return changed(applied, `${domain} is in maintenance`, {
        text: `Visitors get a 503 page, and its alerts are silent${until ? `, until ${localTime(Date.parse(until))}` : ''}.`,
        rows: [],
        buttons: [{ label: 'End it', command: 'host maintenance', args: { domain, state: 'off' } }],
      });
    },
  });

function lengthQuestion(host: Host): Reply {
  const { domain, maintenance } = host;
  const on = { domain, state: 'on' };
  return {
    status: 'info',
    title: maintenance ? `How much longer is ${domain} in maintenance?` : `Put ${domain} in maintenance for how long?`,
    text: maintenance
      ? `For now it is ${maintenanceEnd(host)}.`
      : 'It starts at once. Visitors get a maintenance page, and its alerts are silent.',
    buttons: [
      { label: '30 min', command: 'host maintenance', args: { ...on, for: '30m' } },
      { label: '2 h', command: 'host maintenance', args: { ...on, for: '2h' } },
      { label: 'Until I end it', command: 'host maintenance', args: { ...on, for: 'none' } },
      { label: 'Another time', command: 'host maintenance', args: on, ask: 'for' },
      ...(maintenance
        ? [
            { label: 'Message', command: 'host maintenance', args: on, ask: 'message' },
            { label: 'End it now', command: 'host maintenance', args: { domain, state: 'off' } },
          ]
        : []),
    ],
  };
}
