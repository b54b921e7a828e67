import type { AppContext } from '../wiring/context.ts';

/** What is left to work with when the bot cannot start. */
export interface FailedStart extends Pick<AppContext, 'config' | 'paths' | 'redactor' | 'clock' | 'log'> {
  /** The variables that could not be read. `config` has their defaults. */
  unreadable: readonly string[];
}
