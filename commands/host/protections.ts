import type { Host } from '../../core/model/host-schema.ts';
import { describeException } from '../../core/model/protection.ts';
import { isBlock } from '../../core/model/routes.ts';
import type { State } from '../../core/model/state.ts';
import type { ProtectionName } from '../../core/model/switch.ts';
import { isWithin } from '../../core/model/values/path.ts';
import { sharedFeatures } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { problemOf } from '../../core/nodes/status.ts';
import { type AccessList, isLanOnly } from '../../core/security/acl.ts';
import { type ProtectionContext, protectionStatus } from '../../core/security/status.ts';
import { count, details, shortList } from '../../core/text/format.ts';
import { describeDuration } from '../arguments.ts';

export interface HostProtection {
  name: ProtectionName | 'login' | 'block';
  text: string;
  /** Why it is not in force. */
  problem: string | undefined;
}

/** What protects a host, in words, and whether each of its nodes really enforces it. */
export async function protectionsOf(state: State, host: Host, nodes: Nodes): Promise<HostProtection[]> {
  const byNode = await Promise.all(
    nodes.of(host).map(async (node) => {
      const context = {
        features: node.features,
        available: await node.features.known(),
        caddyProblem: problemOf(node),
      };
      return protectionsOn(state, host, context).map((one) =>
        one.problem && !nodes.onlyLocal ? { ...one, problem: `On ${node.name}: ${one.problem}` } : one,
      );
    }),
  );
  const withoutNode = { features: sharedFeatures(() => []), available: undefined, caddyProblem: 'there is no node' };
  const [first = protectionsOn(state, host, withoutNode)] = byNode;
  return first.map((one, index) => byNode.map((all) => all[index]).find((same) => same?.problem) ?? one);
}

type NodeContext = Omit<ProtectionContext, 'bouncerProblem'>;

function protectionsOn(state: State, host: Host, node: NodeContext): HostProtection[] {
  const { ratelimit, waf } = host;
  const context = { ...node, bouncerProblem: undefined };
  const switched = (name: ProtectionName, text: string | false | null): HostProtection[] => {
    if (!text) return [];
    const { wanted, reason } = protectionStatus(state, name, context);
    return [{ name, text, problem: wanted ? (reason ?? undefined) : 'Its switch is off.' }];
  };
  const login = describeLogin(state, host);
  const blocked = describeBlocks(host);
  const problem = context.caddyProblem && `Caddy does not run the wanted config: ${context.caddyProblem}`;
  return [
    ...describeLists(host).flatMap((text) => switched('acl', text)),
    ...host.path_acls.flatMap((lists) => switched('acl', `${lists.path}: ${details(...describeLists(lists))}`)),
    // No switch turns a login or a block off.
    ...(login ? [{ name: 'login', text: login, problem } as const] : []),
    ...(blocked ? [{ name: 'block', text: blocked, problem } as const] : []),
    ...switched('waf', waf !== 'off' && (waf === 'block' ? 'WAF blocks attacks' : 'WAF only reports attacks')),
    ...switched(
      'ratelimit',
      ratelimit && `At most ${count(ratelimit.requests, 'request')} in ${describeDuration(ratelimit.window)}`,
    ),
  ];
}

function describeLists(lists: Pick<Host, AccessList>): string[] {
  const { allow, deny } = lists;
  return [
    ...(allow.length > 0 ? [isLanOnly(lists) ? 'LAN only' : `Only for ${shortList(allow, 3)}`] : []),
    ...(deny.length > 0 ? [`Blocks ${shortList(deny, 3)}`] : []),
  ];
}

function describeLogin(state: State, { domain, auth, auth_url, auth_signin, auth_except }: Host): string | undefined {
  if (auth === 'off') return undefined;
  const login =
    auth === 'forward'
      ? `Login through ${new URL(auth_url).host}${auth_signin && `, signing in at ${auth_signin}`}`
      : `Password, for ${count(state.login.get(domain)?.users.length ?? 0, 'user')}`;
  return auth_except.length > 0 ? `${login}, except ${shortList(auth_except.map(describeException))}` : login;
}

/** A longer route takes its path out of a block. */
function describeBlocks({ path_responses, routes }: Host): string | undefined {
  const blocked = path_responses.filter(isBlock).map(({ path }) => path);
  const open = routes.map(({ path }) => path).filter((path) => blocked.some((block) => isWithin(path, block)));
  if (blocked.length === 0) return undefined;
  return `Blocks ${shortList(blocked)}${open.length > 0 ? `, except ${shortList(open)}` : ''}`;
}
