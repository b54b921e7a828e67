import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { WAF_MODES } from '../../core/model/protection.ts';
import { find } from '../../core/model/state.ts';
import { setHost } from '../../core/routing/hosts.ts';
import { onOff } from '../../core/text/format.ts';
import { wholeNumber } from '../../core/text/values.ts';
import { choice, givenHost, inWords, knownHost, onOrOff, option, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { switchNote } from '../security/switch-note.ts';

const UPLOADS_NOTE = 'WebDAV, git and uploads pass. The only bodies inspected are posted JSON and URL-encoded forms.';

export const describeMode = inWords({ off: 'Off', detect: 'Only report', block: 'Block attacks' });

export const wafSet = (changes: Changes): Command =>
  command({
    name: 'waf set',
    help: "Check a host's requests against the OWASP core rule set",
    role: 'admin',
    args: {
      domain: knownHost(changes),
      mode: {
        ...choice(WAF_MODES, 'detect only reports what block would refuse'),
        question: 'What should the WAF do?',
        current: (given) => givenHost(changes, given)?.waf,
        describe: describeMode,
      },
      paranoia: {
        ...option(wholeNumber(1, 4), '1 to 4. Higher catches more, innocent requests too. Default: 1'),
        question: 'How strict should it be?',
        current: (given) => givenHost(changes, given)?.paranoia.toString(),
        offers: () => ['1', '2', '3', '4'],
      },
      uploads: {
        ...optional(onOrOff('Let WebDAV, git and file uploads through, with their bodies unread. Default: off')),
        question: 'Should uploads be let through?',
        current: (given) => onOff(givenHost(changes, given)?.waf_uploads ?? false),
      },
    },
    async run({ domain, mode, paranoia, uploads }, { origin }) {
      const applied = await changes.apply(setHost(domain, { waf: mode, paranoia, waf_uploads: uploads }), origin);
      const notes = {
        text: find(applied.state, 'host', domain).waf_uploads ? UPLOADS_NOTE : undefined,
        ...switchNote(applied.state, 'waf'),
      };
      return changed(applied, `The WAF of ${domain} is set to ${mode}`, mode === 'off' ? {} : notes);
    },
  });
