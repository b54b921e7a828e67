import type { Preview } from '../../core/chat/command.ts';
import type { Origin } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import type { Edit } from '../../core/model/edits.ts';
import type { RemoteNode } from '../../core/model/node.ts';
import type { State } from '../../core/model/state.ts';
import { type HostKey, NodeUnreachable, type RemoteNodes } from '../../core/nodes/remote.ts';
import { sentences } from '../../core/text/format.ts';
import { previewOf } from '../change.ts';

export function readHostKey(remote: RemoteNodes, address: string): Promise<HostKey> {
  return remote.readHostKey(address).catch((error: unknown) => {
    if (!(error instanceof NodeUnreachable)) throw error;
    throw new Refusal('unavailable', `The host key of ${address} cannot be read: ${error.message}.`);
  });
}

/** An approval that shows a host key, and holds only while the machine shows that very key. */
export function previewWithKey(
  edits: readonly Edit[],
  title: string,
  text: string | undefined,
  shown: HostKey,
): Preview {
  const [, type] = /(ed25519|ecdsa|rsa)/.exec(shown.key) ?? [];
  const check = `Approve only if ssh-keygen -lf /etc/ssh/ssh_host_${type}_key.pub shows this fingerprint on that machine.`;
  const { reply, bindings } = previewOf(edits, title, sentences(text, check));
  return {
    reply: { ...reply, fields: [{ name: 'Host key', value: shown.fingerprint }] },
    bindings: [shown.key, ...bindings],
  };
}

/** The key that the approver was shown. The machine is not asked again, since it could answer with another. */
export function approvedKey({ approved }: Origin): string {
  const [key] = approved ?? [];
  if (!key) throw new Refusal('conflict', 'Its host key was not approved. Ask again for a fresh preview.');
  return key;
}

/** Machines that were cloned from one image share a host key too, so this is told rather than refused. */
export function sameCaddyWarning(state: State, { host_key, admin }: RemoteNode): string | undefined {
  const twin = [...state.node.values()].find((node) => node.host_key === host_key && node.admin === admin);
  return (
    twin &&
    `The node ${twin.name} has the same host key and admin address. If both are one machine, do not add it again: the two would keep replacing each other's config.`
  );
}
