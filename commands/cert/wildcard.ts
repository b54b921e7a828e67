import { hostsThatCouldUse } from '../../core/certificates/wildcards.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument } from '../../core/chat/command.ts';
import { distinct } from '../../core/collections.ts';
import type { State } from '../../core/model/state.ts';
import type { Button } from '../../core/reply.ts';
import { count, sentences, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';

/** A host, or a shared wildcard. */
export function certificateName(source: StateSource): Argument<string> {
  return {
    ...knownHost(source),
    help: 'The host, or a wildcard such as *.example.com',
    complete: () => distinct([...source.state.wildcard.keys(), ...source.state.host.keys()]).sort(),
    screen: (domain) =>
      source.state.host.has(domain) ? { command: 'host show', args: { domain } } : { command: 'cert list' },
  };
}

export function describeSharing(state: State, domain: string): string | undefined {
  const others = hostsThatCouldUse(state, domain);
  return sentences(
    'New hosts under that name use it, and order nothing.',
    others.length > 0 && `These keep their own certificates until you switch them: ${shortList(others)}.`,
  );
}

/** Offers the wildcard to the hosts that were there before it. */
export function useButtons(state: State, domain: string): Button[] {
  const { length } = hostsThatCouldUse(state, domain);
  return length > 0 ? [{ label: `Use it for ${count(length, 'host')}`, command: 'cert use', args: { domain } }] : [];
}
