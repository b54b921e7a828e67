import type { FailingHost } from '../health/failing-hosts.ts';
import { isSettingOn } from '../model/setting.ts';
import type { State } from '../model/state.ts';
import type { PartStatus } from '../status.ts';
import { shortList } from '../text/format.ts';

export const COUNTING_OFF = 'The setting traffic.count is off, so nothing notices an app that answers with errors.';

/** What `/status` says about real requests. */
export function trafficParts(state: State, failing: readonly FailingHost[]): PartStatus[] {
  if (!isSettingOn(state, 'traffic.count'))
    return [
      {
        part: 'traffic',
        name: 'Traffic is not counted',
        state: 'limited',
        detail: COUNTING_OFF,
        button: { label: 'Count traffic', command: 'settings set', args: { key: 'traffic.count' } },
      },
    ];
  const shares = failing.map(({ domain, share }) => `${domain}: ${share}`);
  return shares.length > 0
    ? [
        {
          part: 'traffic',
          name: 'Visitors get errors',
          state: 'down',
          detail: `${shortList(shares)}.`,
          button: { label: 'Traffic', command: 'traffic' },
        },
      ]
    : [];
}
