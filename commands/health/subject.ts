import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument } from '../../core/chat/command.ts';
import { knownHost, knownSubject, optionalPositional } from '../arguments.ts';

/** What a health command is about. For a host, Back leads to its card. */
export function subjectArgument(source: StateSource): Argument<string | undefined> {
  return {
    ...optionalPositional(knownSubject(source)),
    screen: (subject) => (source.state.host.has(subject) ? knownHost(source).screen?.(subject) : undefined),
  };
}
