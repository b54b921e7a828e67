import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { HAS_PROTECTION } from '../../core/model/protection.ts';
import { find, type State } from '../../core/model/state.ts';
import { LAN } from '../../core/model/values/ranges.ts';
import { type FeatureSet, sharedFeatures, upgradeOfFirstLacking } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button } from '../../core/reply.ts';
import { isLanOnly } from '../../core/security/acl.ts';
import { sentences } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { switchNote } from '../security/switch-note.ts';
import { protectionsOf } from './protections.ts';

export const hostProtect = (source: StateSource, nodes: Nodes): Command =>
  command({
    name: 'host protect',
    help: 'Show what protects a host, with a button for each change',
    role: 'admin',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain }, { place }) {
      const { state } = source;
      const host = find(state, 'host', domain);
      const [protections, available] = await Promise.all([
        protectionsOf(state, host, nodes),
        sharedFeatures(() => nodes.of(host)).known(),
      ]);
      const takesPassword = takesSecrets(place);
      return {
        data: { domain, protections: protections.map((one) => ({ ...one, problem: one.problem ?? null })) },
        reply: {
          status: protections.some(({ problem }) => problem) ? 'warning' : 'info',
          title: `Protect ${domain}`,
          text: sentences(
            protections.length === 0 && 'Anyone who can reach it gets in.',
            !takesPassword && 'To set a password, open this in a private chat with the bot.',
          ),
          rows: protections.map(({ text, problem }) => ({
            icon: problem ? '🟠' : '🟢',
            text,
            detail: problem && `Not in force. ${problem}`,
          })),
          buttons: [
            ...switchButtons(state, host),
            lanButton(host),
            ...loginButtons(state, host, takesPassword),
            ...listButtons(host),
            ...moduleButtons(host, available),
            ...upgradeForProtections(host, nodes),
          ],
        },
      };
    },
  });

function switchButtons(state: State, host: Host): Button[] {
  const buttons = (['acl', 'waf', 'ratelimit'] as const)
    .filter((name) => HAS_PROTECTION[name](host))
    .flatMap((name) => switchNote(state, name).buttons ?? []);
  // Each of them may need the master switch.
  return [...new Map(buttons.map((button) => [button.label, button])).values()];
}

function lanButton(host: Host): Button {
  const { domain } = host;
  return isLanOnly(host)
    ? { label: 'Open to everyone', command: 'acl remove', args: { domain, range: LAN } }
    : { label: 'LAN only', command: 'acl lan', args: { domain } };
}

function loginButtons(state: State, { domain, auth }: Host, takesPassword: boolean): Button[] {
  const args = { domain };
  const users = state.login.get(domain)?.users.length ?? 0;
  return [
    ...(takesPassword ? [{ label: 'Password', command: 'auth basic', args }] : []),
    { label: 'Login service', command: 'auth forward', args },
    ...(auth === 'off' ? [] : [{ label: 'Login exceptions', command: 'auth list', args }]),
    ...(users > 1 ? [{ label: 'Remove a user', command: 'auth off', args, ask: 'user' }] : []),
    ...(auth === 'off' ? [] : [{ label: auth === 'basic' ? 'No password' : 'No login', command: 'auth off', args }]),
  ];
}

function listButtons(host: Host): Button[] {
  const args = { domain: host.domain };
  return [
    { label: 'Allow an address', command: 'acl allow', args },
    { label: 'Block an address', command: 'acl deny', args },
    { label: 'LAN-only path', command: 'acl allow', args: { ...args, range: LAN }, ask: 'path' },
    { label: 'Block a path', command: 'route respond', args: { ...args, status: '403' } },
    ...(HAS_PROTECTION.acl(host) ? [{ label: 'Access list', command: 'acl list', args }] : []),
  ];
}

/** These need a module in Caddy, but can be turned off without it. */
function moduleButtons({ domain, waf, ratelimit }: Host, available: FeatureSet | undefined): Button[] {
  const args = { domain };
  const wafOff = waf === 'off' ? [] : [{ label: 'No WAF', command: 'waf set', args: { domain, mode: 'off' } }];
  return [
    ...(available?.has('waf') ? [{ label: 'WAF', command: 'waf show', args }] : wafOff),
    ...(available?.has('ratelimit') ? [{ label: 'Rate limit', command: 'ratelimit set', args }] : []),
    ...(ratelimit ? [{ label: 'No rate limit', command: 'ratelimit off', args }] : []),
  ];
}

/** One button is enough, since the screen offers the next once that module is there. */
function upgradeForProtections(host: Host, nodes: Nodes): Button[] {
  return (['waf', 'ratelimit'] as const)
    .filter((name) => HAS_PROTECTION[name](host))
    .flatMap((name) => upgradeOfFirstLacking(nodes.of(host), name))
    .slice(0, 1);
}
