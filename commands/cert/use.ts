import { missingFor } from '../../core/certificates/missing.ts';
import { hostsThatCouldUse, useWildcard } from '../../core/certificates/wildcards.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { find } from '../../core/model/state.ts';
import { wildcardName } from '../../core/model/wildcard.ts';
import type { Features } from '../../core/nodes/features.ts';
import { count } from '../../core/text/format.ts';
import { changed, previewOf } from '../change.ts';

export function certUse(changes: Changes, features: Features): Command {
  const usable = (): string[] =>
    [...changes.state.wildcard.keys()].filter((domain) => hostsThatCouldUse(changes.state, domain).length > 0).sort();
  return command({
    name: 'cert use',
    help: 'Switch the hosts that a wildcard certificate covers over to it',
    role: 'operator',
    available: () => usable().length > 0,
    args: {
      domain: {
        schema: wildcardName,
        help: 'The wildcard',
        label: 'Wildcard',
        question: 'Which wildcard should its hosts use?',
        complete: usable,
        screen: (domain) => ({ command: 'cert show', args: { domain } }),
      },
    },
    async approval({ domain }) {
      const edits = await changes.preview(useWildcard(domain));
      if (edits.length === 0) return undefined;
      const wildcard = find(changes.state, 'wildcard', domain);
      const warning =
        wildcard.tls === 'internal'
          ? "It is from Caddy's own CA, so browsers warn until they trust that."
          : missingFor(changes.state, wildcard, await features.known())?.text;
      return previewOf(edits, `Serve ${count(edits.length, 'host')} with the certificate of ${domain}?`, warning);
    },
    run: async ({ domain }, { origin }) =>
      changed(await changes.apply(useWildcard(domain), origin), `Switched to the certificate of ${domain}`),
  });
}
