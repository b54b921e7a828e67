import { distinct, memoize } from '../collections.ts';
import { fingerprint } from '../model/edits.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';

// A group that has been swapped keeps each target's address in a dial file, which Caddy reads for every request.
// Replacing that file moves the traffic, and the config stays as it is.

/** Which groups a node dials through files. It is no part of the state, so an undo or a YAML file leaves it alone. */
export interface FileDialing {
  /** As Caddy names it. */
  readonly directory: string;
  /** The generation of each group's files. A new one gives them new names, and so a clean record of health in Caddy. */
  readonly groups: ReadonlyMap<string, number>;
}

/** The content of each file, by its name. */
export type DialFiles = ReadonlyMap<string, string>;

/** Lists the addresses that Caddy may be asked to check, besides those in its config. */
export const CHECKS_FILE = 'checks';

/** The directory of dial files cannot be used. The message is a clause that says why. */
export class DialFilesUnusable extends Error {}

/** Where a node's dial files are. Each call throws `DialFilesUnusable` or `CaddyUnreachable` when it fails. */
export interface DialDirectory {
  /** As Caddy names it. */
  readonly path: string;
  /** Makes sure that Caddy can dial through the files, and really sees what is written there. */
  verify(): Promise<void>;
  /** Those of these files that can be read. */
  read(names: readonly string[]): Promise<DialFiles>;
  /** Replaces each in one step. */
  write(files: DialFiles): Promise<void>;
  list(): Promise<string[]>;
  remove(names: readonly string[]): Promise<void>;
}

const NONE: ReadonlyMap<string, string> = new Map();

const filesOfGeneration = memoize((_group: Group) => new Map<number, ReadonlyMap<string, string>>());

/** The name of each enabled target's file, by its `host:port`. Empty for a group whose addresses are in the config. */
export function dialFilesOf(group: Group, dialing: FileDialing | undefined): ReadonlyMap<string, string> {
  const generation = dialing?.groups.get(group.name);
  if (generation === undefined) return NONE;
  const known = filesOfGeneration(group);
  const files = known.get(generation) ?? nameFiles(group, generation);
  known.set(generation, files);
  return files;
}

/**
 * A file belongs to a place in the group, which a swap hands on. Its name is a hash, so that no user's text is in a path.
 * The hash covers how targets are spoken to, so that a config never reads an address that was meant for another.
 */
function nameFiles(group: Group, generation: number): Map<string, string> {
  const endpoints = enabledTargets(group).map(({ address }) => endpointOf(address));
  const shape = [group.name, generation, endpoints.length, endpoints[0]?.scheme, endpoints[0]?.basePath];
  const prefix = fingerprint(shape).slice(0, 20);
  return new Map(endpoints.map(({ dial }, place) => [dial, `${prefix}-${place}`]));
}

export function groupsWithFiles(state: State, dialing: FileDialing | undefined): Group[] {
  return [...(dialing?.groups.keys() ?? [])].flatMap((name) => state.group.get(name) ?? []);
}

/** All the files that go with the config for this input. Pure, as rendering is. */
export function dialFilesFor(input: { state: State; draining: readonly string[]; dialing?: FileDialing }): DialFiles {
  const groups = groupsWithFiles(input.state, input.dialing);
  if (groups.length === 0) return NONE;
  const targets = groups.flatMap((group) => group.targets.map(({ address }) => endpointOf(address).dial));
  const checked = distinct([...targets, ...input.draining]).sort();
  return new Map([
    [CHECKS_FILE, checked.join(' ')],
    ...groups.flatMap((group) => [...dialFilesOf(group, input.dialing)].map(([dial, name]) => [name, dial] as const)),
  ]);
}

/** What stands for a file's content in the config, and for its target in Caddy's pool. */
export function placeholderOf({ directory }: Pick<FileDialing, 'directory'>, name: string): string {
  return `{file.${directory}/${name}}`;
}

/** A running config with the address in place of each upstream that is dialled through a file in this directory. */
export async function withAddresses(json: string, directory: DialDirectory | undefined): Promise<string> {
  if (!directory || !json.includes('{file.')) return json;
  const files = await directory.read(await directory.list());
  const addresses = new Map(
    [...files].map(([name, dial]) => [placeholderOf({ directory: directory.path }, name), dial]),
  );
  return json.replace(/(?<="dial":)"\{file\.(?:[^"\\]|\\.)*"/g, (quoted) => {
    const address = addresses.get(JSON.parse(quoted));
    return address ? JSON.stringify(address) : quoted;
  });
}
