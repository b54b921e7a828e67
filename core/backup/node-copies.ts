import type { StorageSharing } from '../certificates/storage-sharing.ts';
import { messageOf } from '../errors.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import { CaddyUnreachable } from '../nodes/caddy-api.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { shortList } from '../text/format.ts';
import { CADDY_FOLDER, type CopyNodes, NODES_FOLDER, type NodeCopy } from './archive.ts';
import type { NodeRestores } from './node-restores.ts';

type StorageCopy = Omit<NodeCopy, 'node'>;

/** Fetches each storage once, through any of the nodes that share it. */
export function copyNodes(
  nodes: Pick<Nodes, 'all' | 'get'>,
  sharing: Pick<StorageSharing, 'check' | 'groups'>,
  restores: Pick<NodeRestores, 'waiting'>,
): CopyNodes {
  async function copyThrough(name: string, into: string): Promise<StorageCopy> {
    const [storage, folder] = [nodes.get(name)?.storage, `${NODES_FOLDER}/${name}`];
    if (name === LOCAL_NODE && storage) return { folder: CADDY_FOLDER };
    if (!storage?.copyTo) return { reason: 'its storage cannot be reached from here' };
    // What it has until then must not pass for a whole copy, and push out the backup that is being restored.
    const unfinished = restores.waiting().includes(name) ? 'a restore has not finished there' : undefined;
    try {
      const leftOut = await storage.copyTo(`${into}/${folder}`);
      return { folder, reason: leftOut.length > 0 ? `could not read ${shortList(leftOut, 3)}` : unfinished };
    } catch (error) {
      return { reason: messageOf(error), away: error instanceof CaddyUnreachable };
    }
  }

  async function copyShared(names: readonly string[], into: string): Promise<StorageCopy> {
    let best: StorageCopy = {};
    for (const name of names) {
      const copy = await copyThrough(name, into);
      if (!copy.reason) return copy;
      if (!best.folder) best = copy;
    }
    return best;
  }

  return async (into) => {
    if (nodes.all().length > 1) await sharing.check();
    const isLive = (name: string): number =>
      Number(name === LOCAL_NODE || nodes.get(name)?.status().condition === 'live');
    const groups = sharing.groups(nodes.all().map(({ name }) => name));
    const copied = groups.map(async (names) => {
      const copy = await copyShared(
        names.toSorted((a, b) => isLive(b) - isLive(a)),
        into,
      );
      return names.filter((node) => node !== LOCAL_NODE).map((node) => ({ node, ...copy }));
    });
    return (await Promise.all(copied)).flat();
  };
}
