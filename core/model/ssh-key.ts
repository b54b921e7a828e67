import { z } from 'zod';
import { describeEntity } from './describe.ts';
import type { KindDefinition } from './kind-definition.ts';
import { drop } from './state.ts';
import { fingerprintOf } from './values/node-address.ts';

/** There is one key, under this name. */
export const BOT_KEY = 'gatehouse';

const sshKeySchema = z.strictObject({ public_key: z.string(), private_key: z.string() });

/** The pair with which the bot signs in to its nodes. */
export type SshKeyPair = Readonly<z.output<typeof sshKeySchema>>;

export const sshKeyKind: KindDefinition<'ssh_key'> = {
  schema: sshKeySchema,
  problems: () => [],
  describe: (edit) =>
    describeEntity(
      { ...edit, kind: 'SSH key' },
      ({ public_key }) => fingerprintOf(public_key),
      ({ public_key }) => ({ fingerprint: fingerprintOf(public_key) }),
    ),
  reachesCaddy: () => false,
  belongsToHost: false,
  secrets: {
    sealed: ({ private_key }) => [private_key],
    describeLoss: () => "the bot's SSH key (each node must be given the one that it has now)",
    remove: (name) => (state) => drop(state, 'ssh_key', name),
  },
  yaml: null,
};
