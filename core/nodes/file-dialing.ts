import { memoize } from '../collections.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { PoolEntry, RenderInput } from './caddy-api.ts';
import { dialFilesOf, type FileDialing, groupsWithFiles, placeholderOf } from './dial-files.ts';

/** A target that gives up its place, and its file, to another. */
export interface ReplacedTarget {
  group: string;
  address: string;
}

/**
 * The targets whose files `next` would hand on, in groups where Caddy judges each target. It keeps that record by the
 * file's name, so the successor would inherit it.
 */
export function replacedTargets(served: RenderInput | undefined, next: State): ReplacedTarget[] {
  if (!served || served.state.group === next.group) return [];
  return groupsWithFiles(served.state, served.dialing).flatMap((before) => {
    const after = next.group.get(before.name);
    if (!after || after === before) return [];
    const [old, current] = [enabledTargets(before), enabledTargets(after)];
    if (old.length < 2 || old.length !== current.length) return [];
    const replaced = old.filter(({ address }, place) => address !== current[place]?.address);
    return replaced.map(({ address }) => ({ group: before.name, address }));
  });
}

/** Adds the groups that are `joining`, renews the files of those that are `failing`, and drops those that are gone. */
export function nextDialing(
  dialing: FileDialing,
  state: State,
  { joining, failing }: { joining: readonly string[]; failing: readonly string[] },
): FileDialing {
  const groups = new Map([...joining.map((name) => [name, 0] as const), ...dialing.groups]);
  for (const name of failing) groups.set(name, (dialing.groups.get(name) ?? 0) + 1);
  for (const name of groups.keys()) if (!state.group.has(name)) groups.delete(name);
  const same =
    groups.size === dialing.groups.size && [...groups].every(([name, at]) => dialing.groups.get(name) === at);
  return same ? dialing : { ...dialing, groups };
}

/** Caddy's pool by `host:port`. It lists a dial file under its placeholder, and that file's address only while it is busy. */
export function poolByAddress(
  pool: ReadonlyMap<string, PoolEntry>,
  served: RenderInput | undefined,
): ReadonlyMap<string, PoolEntry> {
  const dialing = served?.dialing;
  if (!dialing) return pool;
  const entries = new Map(pool);
  const inConfig = dialsInConfig(served.state.group)(dialing);
  for (const group of groupsWithFiles(served.state, dialing)) {
    for (const [dial, name] of dialFilesOf(group, dialing)) {
      const ofFile = pool.get(placeholderOf(dialing, name));
      if (!ofFile) continue;
      const { requests = 0, fails = 0 } = entries.get(dial) ?? {};
      // A file's count includes the target that is draining, so it is used only where the address's own is hidden.
      entries.set(dial, {
        requests: requests + (inConfig.has(dial) ? ofFile.requests : 0),
        fails: fails + ofFile.fails,
      });
    }
  }
  return entries;
}

const dialsInConfig = memoize((groups: ReadonlyMap<string, Group>) =>
  memoize((dialing: FileDialing) => {
    const targets = [...groups.values()].filter(({ name }) => !dialing.groups.has(name)).flatMap(enabledTargets);
    return new Set(targets.map(({ address }) => endpointOf(address).dial));
  }),
);
