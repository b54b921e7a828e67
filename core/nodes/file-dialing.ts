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
  /** Caddy keeps no record of health for a group's only target. */
  alone: boolean;
}

/** The targets whose files `next` would hand on to others. */
export function replacedTargets(served: RenderInput | undefined, next: State): ReplacedTarget[] {
  if (!served || served.state.group === next.group) return [];
  return groupsWithFiles(served.state, served.dialing).flatMap((before) => {
    const after = next.group.get(before.name);
    if (!after || after === before) return [];
    const [old, current] = [enabledTargets(before), enabledTargets(after)];
    if (old.length !== current.length) return [];
    const replaced = old.filter(({ address }, place) => address !== current[place]?.address);
    return replaced.map(({ address }) => ({ group: before.name, address, alone: old.length === 1 }));
  });
}

/** Adds the groups that are `joining`, and drops those that are gone. */
export function withGroups(dialing: FileDialing, state: State, joining: readonly string[]): FileDialing {
  const all = new Map([...joining.map((name) => [name, 0] as const), ...dialing.groups]);
  const groups = new Map([...all].filter(([name]) => state.group.has(name)));
  return groups.size === all.size && all.size === dialing.groups.size ? dialing : { ...dialing, groups };
}

/** Gives these targets' groups new files. A load then moves their traffic, in one step with all else that it changes. */
export function withNewFiles(dialing: FileDialing, replaced: readonly ReplacedTarget[]): FileDialing {
  const renewed = [...dialing.groups].filter(([name]) => replaced.some(({ group }) => group === name));
  if (renewed.length === 0) return dialing;
  const groups = renewed.map(([name, generation]) => [name, generation + 1] as const);
  return { ...dialing, groups: new Map([...dialing.groups, ...groups]) };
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
