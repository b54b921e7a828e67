import { definedFields } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { type Group, groupSchema, speaksWithoutTls, type Target, targetSchema } from '../model/group.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { drop, find, type Plan, put, type State } from '../model/state.ts';
import { endpointOf, isUnixSocket, parseTargetAddress } from '../model/values/address.ts';
import { parseGroupName } from '../model/values/domain.ts';
import { shortList } from '../text/format.ts';
import { notFound } from '../text/nearest.ts';
import { invalid } from '../text/values.ts';
import { groupButton, hostButtons } from './buttons.ts';

export function addGroup(name: string, address: string): Plan {
  return (state) => {
    if (state.group.has(name)) throw new Refusal('conflict', `${name} is already a group.`, [groupButton(name)]);
    return put(state, 'group', name, groupSchema.parse({ name, targets: [{ address }] }));
  };
}

export function setGroup(name: string, settings: Partial<Omit<Group, 'name'>>): Plan {
  return (state) => {
    const group = { ...find(state, 'group', name), ...definedFields(settings) };
    if (settings.sni && speaksWithoutTls(group))
      throw new Refusal(
        'conflict',
        `${name} has no HTTPS target, so there is no handshake to send a server name in. Give its address with https:// first.`,
        [groupButton(name)],
      );
    return put(state, 'group', name, group);
  };
}

export function removeGroup(name: string): Plan {
  return (state) => {
    find(state, 'group', name);
    const users = hostsOfGroup(state, name).map((host) => host.domain);
    if (users.length > 0) {
      throw new Refusal(
        'conflict',
        `${name} is used by ${shortList(users, 20)}. Remove them or point them elsewhere first.`,
        hostButtons(users),
      );
    }
    return drop(state, 'group', name);
  };
}

export type Upstream = { address: string } | { group: string };

/** Every address has a colon, for its port or its scheme, and no group name does. */
export function parseUpstream(text: string): Upstream {
  const port = /^:?(\d{2,5})$/.exec(text)?.[1];
  if (port) invalid(`${port} is only a port: give the machine too, as in 127.0.0.1:${port}.`);
  return text.includes(':') || isUnixSocket(text) || (/^[\d.]+$/.test(text) && text.includes('.'))
    ? { address: parseTargetAddress(text) }
    : { group: parseGroupName(text) };
}

/** A group never mixes schemes or base paths, so `host:port` is enough to name any target. */
export function findTarget(state: State, group: string, address: string): Target {
  const { targets } = find(state, 'group', group);
  const { dial } = endpointOf(address);
  const addresses = targets.map((target) => target.address);
  return (
    targets.find((target) => endpointOf(target.address).dial === dial) ??
    notFound(`target in ${group} at`, address, addresses)
  );
}

export function addTarget(group: string, address: string, settings: Partial<Target> = {}): Plan {
  return editTargets(group, ({ targets }) => {
    if (targets.some((target) => target.address === address)) {
      throw new Refusal('conflict', `${address} is already in ${group}.`, [groupButton(group)]);
    }
    return [...targets, targetSchema.parse({ address, ...definedFields(settings) })];
  });
}

export function setTarget(group: string, address: string, settings: Partial<Target>): Plan {
  return editTargets(group, ({ targets }, state) => {
    const target = findTarget(state, group, address);
    return targets.with(targets.indexOf(target), { ...target, ...definedFields(settings) });
  });
}

export function removeTarget(group: string, address: string): Plan {
  return editTargets(group, ({ targets }, state) =>
    targets.toSpliced(targets.indexOf(findTarget(state, group, address)), 1),
  );
}

/** The new target takes the old one's place and weight. It may be in the group already, if it is disabled. */
export function replaceTarget(group: string, old: string, address: string): Plan {
  return editTargets(group, ({ targets }, state) => {
    const leaving = findTarget(state, group, old);
    if (!leaving.enabled) throw new Refusal('conflict', `${old} is disabled, so it has no traffic to move.`);
    if (targets.some((target) => target.address === address && target.enabled))
      throw new Refusal('conflict', `${address} is already serving ${group}. Drain ${old} instead.`, [
        { label: 'Drain it', command: 'target drain', args: { group, address: old } },
      ]);
    return targets
      .filter((target) => target.address !== address)
      .map((target) => (target === leaving ? { ...target, address } : target));
  });
}

function editTargets(name: string, edit: (group: Group, state: State) => Target[]): Plan {
  return (state) => setGroup(name, { targets: edit(find(state, 'group', name), state) })(state);
}

/** The group that a route gets when it is given an address: `app-example-com-api`. */
export function routeGroupName(domain: string, path: string): string {
  return `${domain.slice(0, 36)}${path}`
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 58)
    .replace(/^-|-$/g, '');
}

/** The groups that were made for this host when it, or one of its routes, was given an address. */
function ownGroupsOf({ domain, group, routes }: Host): string[] {
  const ofRoutes = routes.filter((route) =>
    [route.group, route.group.replace(/-\d+$/, '')].includes(routeGroupName(domain, route.path)),
  );
  return [...(group === domain ? [group] : []), ...ofRoutes.map((route) => route.group)];
}

export function isOwnGroup(state: State, name: string): boolean {
  return state.host.has(name) || hostsOfGroup(state, name).some((host) => ownGroupsOf(host).includes(name));
}

/** The one address behind a host, if giving the host another would replace just that. */
export function onlyAddressOf(state: State, { domain, group }: Host): string | undefined {
  const [target, another] = state.group.get(group)?.targets ?? [];
  return group === domain && !another && hostsOfGroup(state, group).length === 1 ? target?.address : undefined;
}

/** Removes the groups that were made for this host, as it was, and that nothing uses any more. */
export function dropUnusedOwnGroups(state: State, host: Host): State {
  return ownGroupsOf(host)
    .filter((name) => hostsOfGroup(state, name).length === 0)
    .reduce((rest, name) => drop(rest, 'group', name), state);
}
