import type { Host } from '../../core/model/host-schema.ts';
import type { State } from '../../core/model/state.ts';
import type { ProtectionName } from '../../core/model/switch.ts';
import type { FeatureSet } from '../../core/nodes/features.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import { isLanOnly } from '../../core/security/acl.ts';
import { protectionStatus } from '../../core/security/status.ts';
import { count, shortList } from '../../core/text/format.ts';
import { describeDuration } from '../arguments.ts';

export interface HostProtection {
  name: ProtectionName | 'login';
  text: string;
  /** Why it is not in force. */
  problem: string | undefined;
}

/** What protects a host, in words, and whether Caddy really enforces it. */
export function protectionsOf(
  state: State,
  host: Host,
  node: Pick<CaddyNode, 'features' | 'status'>,
  available: FeatureSet | undefined,
): HostProtection[] {
  const { allow, deny, ratelimit, waf } = host;
  const context = { features: node.features, available, caddyProblem: node.status().reason, bouncerProblem: undefined };
  const switched = (name: ProtectionName, text: string | false | null): HostProtection[] => {
    if (!text) return [];
    const { wanted, reason } = protectionStatus(state, name, context);
    return [{ name, text, problem: wanted ? (reason ?? undefined) : 'Its switch is off.' }];
  };
  const login = describeLogin(state, host);
  const loginProblem = context.caddyProblem && `Caddy does not run the wanted config: ${context.caddyProblem}`;
  return [
    ...switched('acl', allow.length > 0 && (isLanOnly(host) ? 'LAN only' : `Only for ${shortList(allow, 3)}`)),
    ...switched('acl', deny.length > 0 && `Blocks ${shortList(deny, 3)}`),
    // No switch turns a login off.
    ...(login ? [{ name: 'login', text: login, problem: loginProblem } as const] : []),
    ...switched('waf', waf !== 'off' && (waf === 'block' ? 'WAF blocks attacks' : 'WAF only reports attacks')),
    ...switched(
      'ratelimit',
      ratelimit && `At most ${count(ratelimit.requests, 'request')} in ${describeDuration(ratelimit.window)}`,
    ),
  ];
}

function describeLogin(state: State, { domain, auth, auth_url }: Host): string | undefined {
  if (auth === 'off') return undefined;
  return auth === 'forward'
    ? `Login through ${new URL(auth_url).host}`
    : `Password, for ${count(state.login.get(domain)?.users.length ?? 0, 'user')}`;
}
