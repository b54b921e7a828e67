import type { Button } from '../chat/reply.ts';
import type { State } from '../state/state.ts';
import type { Impact } from './impact.ts';
import type { Incident } from './incidents.ts';

/** The buttons under an alert: the fix first, where there is one. */
export function alertButtons(state: State, alert: number, incidents: readonly Incident[], impact: Impact): Button[] {
  const subject = `#${alert}`;
  const acknowledged = incidents.every((incident) => incident.acknowledgedBy);
  return [
    ...fixes(state, incidents, impact),
    ...(acknowledged ? [] : [{ label: 'Acknowledge', command: 'ack', args: { subject } }]),
    { label: 'Silence 1 h', command: 'silence add', args: { subject, duration: '1h' } },
    { label: 'Check now', command: 'check', args: { subject } },
  ];
}

function fixes(state: State, incidents: readonly Incident[], impact: Impact): Button[] {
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
