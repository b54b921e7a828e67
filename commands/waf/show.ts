import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { WAF_MODES } from '../../core/model/protection.ts';
import { find } from '../../core/model/state.ts';
import { sharedFeatures, upgradeOfFirstLacking } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button } from '../../core/reply.ts';
import { details, shorten } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { protectionsOf } from '../host/protections.ts';
import { describeMode } from './set.ts';

const STATES: Record<Host['waf'], string> = { off: 'is off', detect: 'only reports', block: 'is set to block' };

export const wafShow = (source: StateSource, nodes: Nodes): Command =>
  command({
    name: 'waf show',
    help: "Show a host's WAF settings and excluded rules",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain }) {
      const host = find(source.state, 'host', domain);
      const { waf, paranoia, waf_uploads, waf_exclusions } = host;
      const [protections, available] = await Promise.all([
        protectionsOf(source.state, host, nodes),
        sharedFeatures(() => nodes.of(host)).known(),
      ]);
      const problem = protections.find(({ name }) => name === 'waf')?.problem;
      const modes = WAF_MODES.filter((mode) => mode !== waf && (mode === 'off' || available?.has('waf')));
      return {
        data: { domain, waf, paranoia, waf_uploads, waf_exclusions },
        reply: {
          status: problem ? 'warning' : 'info',
          title: `The WAF of ${domain} ${STATES[waf]}`,
          text: problem ? `It is not in force. ${problem}` : 'It checks requests against the OWASP core rule set.',
          rows: waf_exclusions.map(({ rule, path }) => ({
            text: `${rule} is excluded for ${path || 'the whole host'}`,
            button: {
              label: `Apply ${rule} ${shorten(path, 20)}`.trim(),
              command: 'waf include',
              args: { domain, rule: String(rule), ...(path ? { path } : {}) },
            },
          })),
          footer: waf === 'off' ? undefined : details(`Paranoia ${paranoia}`, waf_uploads && 'uploads not inspected'),
          buttons: [
            ...modes.map((mode) => ({ label: describeMode(mode), command: 'waf set', args: { domain, mode } })),
            ...tuningButtons(host),
            ...upgradeOfFirstLacking(nodes.of(host), 'waf'),
          ],
        },
      };
    },
  });

function tuningButtons({ domain, waf: mode }: Host): Button[] {
  if (mode === 'off') return [];
  return [
    { label: 'Paranoia', command: 'waf set', args: { domain, mode }, ask: 'paranoia' },
    { label: 'Uploads', command: 'waf set', args: { domain, mode }, ask: 'uploads' },
    { label: 'Exclude a rule', command: 'waf exclude', args: { domain } },
  ];
}
