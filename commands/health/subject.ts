import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument } from '../../core/chat/command.ts';
import { knownHost, knownSubject, optionalPositional } from '../arguments.ts';

/** What a health command is about. Its buttons are the hosts, though a group or an address may be typed. */
export function subjectArgument(source: StateSource): Argument<string | undefined> {
  const { label, question, complete, screen } = knownHost(source);
  return {
    ...optionalPositional(knownSubject(source)),
    label,
    question,
    offers: complete,
    screen: (subject) => (source.state.host.has(subject) ? screen?.(subject) : undefined),
  };
}
