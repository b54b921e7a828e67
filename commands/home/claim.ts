import type { Claims } from '../../core/access/claims.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Argument, type Command, command } from '../../core/chat/command.ts';
import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import { lines } from '../../core/text/format.ts';
import { shortText } from '../../core/text/values.ts';
import { FIRST_HOST, firstHostButtons } from './first-host.ts';

export const claimCode: Argument<string> = {
  schema: shortText(40),
  help: 'The one-time code from the console or the log',
  label: 'Claim code',
  question: 'What is the claim code?',
  hint: () => 'This bot has no admin yet, and whoever gives the code becomes the first.',
  unlogged: true,
};

export const claim = (claims: Claims, source: StateSource, discovery: DockerDiscovery): Command =>
  command({
    name: 'claim',
    help: 'Become the first admin',
    role: 'anyone',
    confirm: 'never',
    args: { code: { ...claimCode, rest: true } },
    run({ code }, { sender, place }) {
      claims.claim(sender.id, code);
      const hasHosts = source.state.host.size > 0;
      return {
        role: 'admin',
        data: { id: sender.id, role: 'admin' },
        reply: {
          status: 'ok',
          title: 'You are the admin now',
          text: lines(
            !place.missingPermissions?.length && 'Alerts come to this chat until an admin chooses another.',
            !hasHosts && FIRST_HOST,
          ),
          buttons: [
            ...(hasHosts ? [] : firstHostButtons(discovery)),
            { label: 'Home', command: 'start', style: hasHosts ? 'primary' : undefined },
          ],
        },
      };
    },
  });
