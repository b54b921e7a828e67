import { SECOND } from '../../core/clock.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';

/** Where to sign in, and with what. */
export interface SshTarget {
  /** As `ssh://user@host:port`. */
  address: string;
  /** The only key that the machine may show. */
  hostKey: string | undefined;
  privateKey: string | undefined;
}

/** The machine is the right one, and does not let the bot in. */
export class SignInRefused extends NodeUnreachable {}

/** Loads the SSH library, which a bot without remote nodes never needs. */
export const loadSsh = () => import('./session.ts');

/** A longer round trip is a gap in the link, and not its usual delay. */
export const STALL = 1.5 * SECOND;
