import { defaultPort, endpointOf } from '../model/values/address.ts';
import type { FileDialing } from '../nodes/dial-files.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Reload, SwappedTargets } from './messages.ts';

/** Notes how the nodes stand before a swap. What it returns tells afterwards which of them were reloaded, and why. */
export function watchReloads(nodes: readonly CaddyNode[], swap: SwappedTargets): () => Reload[] {
  const before = nodes.map((node) => ({ node, loads: node.status().loads, dialing: node.dialing() }));
  return () =>
    before
      .filter(({ node, loads }) => node.status().loads > loads)
      .map(({ node, dialing }) => ({ node: node.name, reason: reasonFor(swap, node, dialing) }));
}

function reasonFor({ group, old, current }: SwappedTargets, node: CaddyNode, before: FileDialing | undefined): string {
  const [was, is] = [before?.groups.get(group), node.dialing()?.groups.get(group)];
  if (is === undefined) return node.dialFilesProblem() ?? `it has the addresses of ${group} in its config`;
  if (was === undefined) return `this was the first swap in ${group}. Later ones need no reload`;
  const [from, to] = [endpointOf(old), endpointOf(current)];
  if (from.scheme !== to.scheme) return `${current} has another scheme than ${old}`;
  if (from.basePath !== to.basePath) return `${current} has another base path than ${old}`;
  if (node.replacedAsFailing().some((one) => one.group === group && one.address === old))
    return `${old} was failing, which it would have held against ${current}`;
  if ((from.port === defaultPort(from.scheme)) !== (to.port === defaultPort(to.scheme)))
    return `only one of the two is on port ${defaultPort(to.scheme)}, which changes how redirects are rewritten`;
  return 'the two differ in their TLS name or keep-alive, or another change came at the same time';
}
