import type { State } from '../model/state.ts';
import type { Button } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import { onlyAddressOf } from '../routing/groups.ts';
import type { Impact } from './impact.ts';
import type { Incident } from './incidents.ts';
import { hostsIn } from './messages.ts';
import { countTargets } from './subjects.ts';
import { isLoginService } from './watched.ts';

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
function addressButtons(state: State, incidents: readonly Incident[], { down }: Impact): Button[] {
  const [[incident], host] = [incidents, state.host.get(down[0] ?? '')];
  if (!incident || countTargets(incidents) > 1 || !host) return [];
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
  if (countTargets(incidents) === 1 && impact.degraded.length > 0) {
    buttons.push({
      label: 'Disable target',
      command: 'target disable',
      args: { group: group.name, address: first.address },
    });
  }
  return buttons;
}
