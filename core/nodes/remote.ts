import type { Cancel } from '../clock.ts';
import type { RemoteNode } from '../model/node.ts';
import { CaddyUnreachable } from './caddy-api.ts';
import type { NodeFiles } from './files.ts';
import type { Network } from './listeners.ts';
import type { NodeConnection } from './node.ts';

/** The SSH link is down, so nothing is known about that machine's Caddy or its targets. */
export class NodeUnreachable extends CaddyUnreachable {}

/** The machine showed another host key than the pinned one, and was sent nothing. */
export class HostKeyChanged extends NodeUnreachable {
  constructor(readonly offered: HostKey) {
    super(`its host key has changed to ${offered.fingerprint}`);
  }
}

export interface HostKey {
  /** The type and the key, as in `known_hosts`: `ssh-ed25519 AAAA…`. */
  key: string;
  /** As `ssh-keygen -l` prints it: `SHA256:…`. */
  fingerprint: string;
}

/** The SSH connection to a node, which is made again whenever it is lost. */
export interface NodeLink {
  /** Why it is down. Nothing while it is up, or the first attempt is still under way. */
  problem(): NodeUnreachable | undefined;
  /** Called when it comes up, and when it is lost or its problem changes. */
  onChange(listener: () => void): Cancel;
}

/** While the link is down, calls fail at once with `NodeUnreachable`, and probes give nothing. */
export interface RemoteConnection extends NodeConnection {
  readonly link: NodeLink;
  readonly files: NodeFiles;
  /** Names and addresses as that machine sees them, as far as its files tell. */
  readonly network: Network;
  close(): void;
}

export type NodeStep = 'connect' | 'host key' | 'sign in' | 'admin API' | 'directory' | 'forwarding';

export interface NodeDiagnosis {
  /** In the order in which they were tried. */
  passed: { step: NodeStep; detail: string }[];
  /** The first step that failed, in whole sentences. Those after it were not tried. */
  broken?: { step: NodeStep; problem: string; fix: string };
}

/** Reaches Caddys on other machines through OpenSSH. Each call ends within seconds. */
export interface RemoteNodes {
  /** The bot's line for `authorized_keys`. The first call stores a new key, so a guard or plan must not make it. */
  publicKey(): Promise<string>;
  /** Asks the machine at this `ssh://` address for its host key, and does not sign in. Throws `NodeUnreachable`. */
  readHostKey(address: string): Promise<HostKey>;
  /** Tries each step on a connection of its own. */
  diagnose(node: RemoteNode): Promise<NodeDiagnosis>;
  /** Returns at once, and connects in the background. */
  connect(node: RemoteNode): RemoteConnection;
}
