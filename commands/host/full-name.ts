import type { Caller } from '../../core/chat/command.ts';
import type { State } from '../../core/model/state.ts';
import type { Reply } from '../../core/reply.ts';
import { underSharedDomain } from '../../core/routing/shared-domain.ts';

/** Offers to complete a bare name such as `jellyfin`. As in DNS, a dot at its end says that it is whole. */
export function fullNameQuestion(state: State, domain: string | undefined, { invocation }: Caller): Reply | undefined {
  const { command, args } = invocation;
  const isBare = domain && domain !== 'localhost' && !args?.domain?.includes('.');
  const full = isBare && underSharedDomain(state, domain);
  if (!full) return undefined;
  return {
    status: 'info',
    title: `Do you mean ${full}?`,
    text: 'That is the domain of your other hosts.',
    buttons: [
      { label: full, style: 'primary', command, args: { ...args, domain: full } },
      { label: `Just ${domain}`, command, args: { ...args, domain: `${domain}.` } },
    ],
  };
}
