import { Refusal } from '../errors.ts';
import type { Found } from '../import/found.ts';
import type { State } from '../state/state.ts';

/** Caddy read the config and said no. It still runs the one before. */
export class EdgeRefused extends Error {}

/** Caddy could not be asked. Trying again may work. */
export class EdgeUnreachable extends Error {}

/** The config that Caddy was running when it was asked. */
export interface Running {
  /** `foreign` serves something, and this installation did not write it. */
  owner: 'gatehouse' | 'nobody' | 'foreign';
  /** Stands for all that a load replaces. It equals that load's receipt for as long as nobody else has edited it. */
  receipt: string;
  matches(state: State): boolean;
  /** Loads the state in its place, keeping Caddy's admin listener as it is. Resolves to the receipt. */
  replaceWith(state: State): Promise<string>;
  /** Saves it with secrets masked, and resolves to the file's path. */
  keepCopy(): Promise<string>;
  sites(): string[];
  /** Its sites as Gatehouse would have them. */
  importable(): Found;
  fingerprint(): string;
}

export interface Edge {
  inspect(): Promise<Running>;
}

/** For a command that cannot go on without Caddy. */
export function inspectForUser(edge: Edge): Promise<Running> {
  return edge.inspect().catch((error: unknown) => {
    throw error instanceof EdgeUnreachable
      ? new Refusal('unavailable', `Caddy is unreachable: ${error.message}.`)
      : error;
  });
}
