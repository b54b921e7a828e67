import { messageOf } from './errors.ts';
import type { Button } from './reply.ts';

/** Worst first. `warning` is amiss but not broken. `limited` works with less than it could, as it was set up to. */
export const PART_STATES = ['down', 'warning', 'limited', 'ok'] as const;

export type PartState = (typeof PART_STATES)[number];

export const PART_ICONS: Record<PartState, string> = { down: '🔴', warning: '🟠', limited: '🟡', ok: '🟢' };

export interface Check {
  name: string;
  state: PartState;
  detail: string;
}

/** How one part of the system is doing. Scripts read all the fields but the last three, so those names are public. */
export interface PartStatus extends Check {
  /** A fixed word, by which `/healthz` and the metrics name it. */
  part: string;
  /** The node that it is about, where there is more than the local one. */
  node?: string;
  /** Gatehouse cannot do its job, or cannot tell anyone of an outage, so `/healthz` fails. */
  critical?: boolean;
  /** What a person reads in place of `name`. */
  title?: string;
  /** Where to look into it, or what mends it. */
  button?: Button;
  /** The command that does what the button does. It ends the detail for those who have no buttons. */
  instruction?: string;
}

/** The one list that `/status`, `/healthz`, `doctor` and the metrics draw on, worst first. */
export type StatusSource = () => PartStatus[];

export function isAmiss({ state }: Check): boolean {
  return state === 'down' || state === 'warning';
}

/** Worst first. A source that fails is a part of its own, because the rest is needed most when something is broken. */
export function collectParts(sources: readonly { status?(): PartStatus[] }[]): PartStatus[] {
  const parts = sources.flatMap((source): PartStatus[] => {
    try {
      return source.status?.() ?? [];
    } catch (error) {
      return [{ part: 'status', name: 'A part could not be checked', state: 'down', detail: messageOf(error) }];
    }
  });
  return parts.toSorted((a, b) => PART_STATES.indexOf(a.state) - PART_STATES.indexOf(b.state));
}

export interface BuildInfo {
  version: string;
  commit: string;
  builtAt: string;
}
