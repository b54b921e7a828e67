import { Refusal } from '../errors.ts';
import { isSwitchedOn } from '../security/switches.ts';
import type { Guard } from '../state/changes.ts';

/** Refuses to turn CrowdSec on where it can never work. Once it is on, it stands in the way of no other change. */
export function refuseImpossibleCrowdSec(impossible: () => string | undefined): Guard {
  return (edits, next) => {
    const moved = edits.some(({ kind, key }) => kind === 'switch' && key === 'crowdsec');
    const reason = moved && isSwitchedOn(next, 'crowdsec') && impossible();
    if (reason) throw new Refusal('conflict', reason);
  };
}
