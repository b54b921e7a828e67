import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { z } from 'zod';
import { distinct } from '../../collections.ts';
import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';
import { endpointOf, parseAddress } from './address.ts';

/** The Caddy beside the bot. It comes from the environment, and is not stored. */
export const LOCAL_NODE = 'local';

/** What users write for a host that is on every node. */
export const ALL_NODES = 'all';

export const nodeName = parsedBy((text) =>
  /^[a-z0-9][a-z0-9_-]{0,31}$/i.test(text)
    ? text.toLowerCase()
    : invalid(`${quoted(text)} is not a node's name: use up to 32 letters, digits, _ and -, as in edge-1.`),
);

/** A host's nodes in one spelling: sorted, and empty for all. */
export const placement = z
  .array(nodeName)
  .refine((names) => names.length === 1 || !names.includes(ALL_NODES), 'Give either all, or the names of nodes.')
  .transform((names) => distinct(names.filter((name) => name !== ALL_NODES)).sort());

export interface SshEndpoint {
  user: string;
  host: string;
  port: number;
}

const SSH_EXAMPLE = 'as in ssh://gatehouse@203.0.113.7';

/** One spelling for each: `ssh://user@host:port`. */
export const sshAddress = parsedBy((text) => {
  const [, user, machine] = /^(?:ssh:\/\/)?([^@/]*)@([^@/]+)\/?$/i.exec(text) ?? [];
  if (user?.includes(':')) invalid('An SSH address cannot hold a password: the bot logs in with its own key.');
  if (!user || !machine || !/^\w[\w.-]{0,31}$/.test(user))
    invalid(`${quoted(text)} is not an SSH address: give the user and the machine, ${SSH_EXAMPLE}.`);
  return `ssh://${user}@${parseAddress(/:[^\]]*$/.test(machine) ? machine : `${machine}:22`)}`;
});

export function sshEndpointOf(address: string): SshEndpoint {
  const [user = '', machine = ''] = address.slice('ssh://'.length).split('@');
  const { host, port } = endpointOf(machine);
  return { user, host, port };
}

/** Braces would be placeholders to Caddy. */
export const remotePath = parsedBy((text) =>
  /^\/[^\p{Cc}{}]{1,200}$/u.test(text)
    ? posix.resolve(text)
    : invalid(`${quoted(text)} is not a full path on the node: start it with /, as in /var/lib/caddy/gatehouse.`),
);

/** Where Caddy's admin API listens, as seen on its own machine: a socket's path, or `host:port`. */
export const adminAddress = parsedBy((text) => {
  const path = /^(?:unix[/:]+)?(\/.*)$/i.exec(text)?.[1];
  const address = path ? remotePath.safeParse(path).data : /^[^/]+:\d+$/.test(text) && parseAddress(text);
  return address || invalid(`${quoted(text)} is not an admin address: give /run/caddy/admin.sock or localhost:2019.`);
});

export function adminEndpointOf(address: string): { socket: string } | { host: string; port: number } {
  if (address.startsWith('/')) return { socket: address };
  const { host, port } = endpointOf(address);
  return { host, port };
}

/** A public key as OpenSSH writes it, without a comment: its type, a space and base64. */
export const hostKey = parsedBy((text) =>
  /^[\w@.-]+ [A-Za-z0-9+/]+=*$/.test(text) ? text : invalid('That is not an SSH public key.'),
);

/** As `ssh-keygen -l` prints it. */
export function fingerprintOf(key: string): string {
  const blob = Buffer.from(key.split(' ')[1] ?? '', 'base64');
  return `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`;
}
