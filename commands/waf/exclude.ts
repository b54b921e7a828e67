import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { ruleId } from '../../core/model/protection.ts';
import { find } from '../../core/model/state.ts';
import { pathPrefix } from '../../core/model/values/path.ts';
import type { Reply } from '../../core/reply.ts';
import { setExclusions } from '../../core/security/waf.ts';
import { listOf, wholeNumber } from '../../core/text/values.ts';
import { knownHost, option } from '../arguments.ts';
import { changed } from '../change.ts';
import { switchNote } from '../security/switch-note.ts';

/** These refuse a method and a body's type. Excluding them for WebDAV or git only trips further rules. */
const TRIPPED_BY_UPLOADS = [911100, 920420];

export const wafExclude = (changes: Changes, excluded: boolean): Command =>
  command({
    name: excluded ? 'waf exclude' : 'waf include',
    help: excluded ? 'Stop applying a rule that catches innocent requests' : 'Apply an excluded rule again',
    role: 'admin',
    args: {
      domain: knownHost(changes),
      rule: {
        schema: listOf(wholeNumber(200_000, 999_999).pipe(ruleId)),
        help: "The rule's id, such as 942100, or several with commas",
        question: excluded ? 'Which rule should be excluded?' : 'Which rule should apply again?',
      },
      path: option(pathPrefix, 'Only for this path and those below it. Default: the whole host'),
    },
    async run({ domain, rule, path = '' }, { origin }) {
      const applied = await changes.apply(setExclusions(domain, rule, path, excluded), origin);
      const title = `${excluded ? 'Excluded' : 'Applying'} ${rule.join(', ')} for ${domain}${path}`;
      const host = find(applied.state, 'host', domain);
      return changed(applied, title, {
        rows: host.waf_exclusions.map((one) => ({
          text: `${one.rule} is excluded for ${one.path || 'the whole host'}`,
        })),
        ...advice(host, excluded ? rule : []),
        ...switchNote(applied.state, 'waf'),
      });
    },
  });

function advice({ domain, waf, waf_uploads }: Host, excluded: readonly number[]): Partial<Reply> {
  if (waf === 'off')
    return { text: `The WAF of ${domain} is off.`, buttons: [{ label: 'WAF', command: 'waf show', args: { domain } }] };
  if (waf_uploads || !excluded.some((rule) => TRIPPED_BY_UPLOADS.includes(rule))) return {};
  return {
    text: 'WebDAV, git and raw uploads trip further rules, unless uploads are let through.',
    buttons: [{ label: 'Let uploads through', command: 'waf set', args: { domain, mode: waf, uploads: 'on' } }],
  };
}
