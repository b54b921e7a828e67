import { z } from 'zod';
import { details } from '../text/format.ts';
import { orNone } from '../text/values.ts';
import { describeEntity } from './describe.ts';
import type { KindDefinition } from './kind-definition.ts';
import {
  ALL_NODES,
  adminAddress,
  fingerprintOf,
  hostKey,
  LOCAL_NODE,
  nodeName,
  remotePath,
  sshAddress,
} from './values/node-address.ts';

const MAX_NODES = 50;

const port = z.int().min(1).max(65_535);

export const nodeSchema = z.strictObject({
  name: nodeName,
  address: sshAddress,
  /** The default is Caddy's own. */
  admin: adminAddress.default('localhost:2019'),
  /** A directory that both Caddy and the SSH user can use. Empty for none, and so no log and no bans. */
  dir: orNone(remotePath).default(''),
  http_port: port.default(80),
  https_port: port.default(443),
  /** Pinned when the node joined. No other key is accepted. */
  host_key: hostKey,
});

/** A Caddy on another machine, which is reached through SSH. */
export type RemoteNode = Readonly<z.output<typeof nodeSchema>>;

export const nodeKind: KindDefinition<'node'> = {
  schema: nodeSchema,
  *problems(state) {
    if (state.node.size > MAX_NODES) yield { message: `The limit is ${MAX_NODES} nodes.` };
    const seen = new Map<string, string>();
    for (const [key, node] of state.node) {
      if (key === LOCAL_NODE || key === ALL_NODES) yield { key, message: `The name ${key} is reserved. Pick another.` };
      if (node.http_port === node.https_port) yield { key, message: `${key} needs two ports, for HTTP and HTTPS.` };
      // Two nodes that are one Caddy would replace each other's config for ever.
      const caddy = `${node.address.split('@')[1]} ${node.admin}`;
      if (seen.has(caddy)) yield { key, message: `${key} would be the same Caddy as the node ${seen.get(caddy)}.` };
      seen.set(caddy, key);
    }
  },
  describe: (edit) =>
    describeEntity(
      edit,
      ({ address, host_key }) => details(address, fingerprintOf(host_key)),
      (node) => ({ ...node, host_key: fingerprintOf(node.host_key) }),
    ),
  reachesCaddy: () => true,
  belongsToHost: false,
  secrets: null,
  // A node joins only by an admin's approval of its host key, so no file adds or removes one.
  yaml: null,
};
