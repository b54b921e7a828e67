import type { Argument } from '../../core/chat/command.ts';
import { adminAddress, LOCAL_NODE, nodeName, remotePath, sshAddress } from '../../core/model/values/node-address.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { notFound } from '../../core/text/nearest.ts';
import { orNone, wholeNumber } from '../../core/text/values.ts';
import { option } from '../arguments.ts';

export function knownNode(nodes: Nodes, where: (node: CaddyNode) => boolean = () => true): Argument<string> {
  return {
    schema: nodeName,
    help: 'The node',
    label: 'Node',
    question: 'Which node?',
    closed: true,
    complete: () => nodes.all().flatMap((node) => (where(node) ? node.name : [])),
    screen: (name) => ({ command: 'node show', args: { name } }),
  };
}

export function knownRemoteNode(nodes: Nodes): Argument<string> {
  return knownNode(nodes, ({ name }) => name !== LOCAL_NODE);
}

export function findNode(nodes: Nodes, name: string): CaddyNode {
  return (
    nodes.get(name) ??
    notFound(
      'node',
      name,
      nodes.all().map((node) => node.name),
    )
  );
}

export const nodeAddress: Argument<string> = {
  schema: sshAddress,
  help: 'Its SSH user and machine, such as ssh://gatehouse@203.0.113.7',
  label: 'SSH address',
  question: 'What is its SSH address?',
};

export const nodeOptions = {
  admin: {
    ...option(adminAddress, "Caddy's admin socket there, or its host:port. Default: localhost:2019"),
    label: 'Admin socket',
    question: "Where is Caddy's admin socket?",
  },
  dir: {
    ...option(orNone(remotePath), 'A directory there that both Caddy and the SSH user can use, for logs and bans'),
    label: 'Directory',
    question: 'Which directory can both Caddy and the SSH user use?',
  },
  http_port: {
    ...option(wholeNumber(1, 65_535), 'The port for plain HTTP there. Default: 80'),
    label: 'HTTP port',
    question: 'On which port should it serve plain HTTP?',
  },
  https_port: {
    ...option(wholeNumber(1, 65_535), 'The port for HTTPS there. Default: 443'),
    label: 'HTTPS port',
    question: 'On which port should it serve HTTPS?',
  },
} satisfies Record<string, Argument>;
