import { X509Certificate } from 'node:crypto';
import { type Command, command } from '../../core/chat/command.ts';
import { answerWithin, type Clock, SECOND } from '../../core/clock.ts';
import { groupBy } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import { refuseUnreachable } from '../../core/nodes/caddy-api.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button } from '../../core/reply.ts';
import { sentences, shortList } from '../../core/text/format.ts';

export const ROOT_BUTTON: Button = { label: 'Trust on a phone', command: 'cert root' };

const IPHONE = [
  '1. Save the file to Files, and open it there.',
  '2. In Settings > General > VPN & Device Management, select it and tap Install.',
  '3. In Settings > General > About > Certificate Trust Settings, turn on full trust for it.',
];

const ANDROID = [
  '1. Save the file to Downloads.',
  '2. Search Settings for "CA certificate", and open it.',
  '3. Tap Install anyway, and select the file.',
];

/** A root certificate, with the nodes that sign under it. */
interface Root {
  pem: string;
  sha256: string;
  nodes: string[];
}

const TIMEOUT = 3 * SECOND;
const RISK = 'The file holds no secret, but the device will believe this server about any site.';

export const certRoot = (nodes: Nodes, clock: Clock): Command =>
  command({
    name: 'cert root',
    help: "Get the root certificate of Caddy's own CA, with how to trust it on a phone",
    role: 'viewer',
    readOnly: true,
    async run() {
      const roots = await rootsOf(nodes, clock);
      const [first] = roots;
      if (!first) throw new Refusal('unavailable', 'No node can be asked for its root certificate.');
      const away = nodes.all().flatMap(({ name }) => (roots.some((root) => root.nodes.includes(name)) ? [] : name));
      const several = roots.length > 1;
      const fileOf = (root: Root): string => (several ? `caddy-root-${root.nodes[0]}.crt` : 'caddy-root.crt');
      return {
        data: { pem: first.pem, sha256: first.sha256, ...(!nodes.onlyLocal && { roots, unreachable: away }) },
        reply: {
          status: away.length > 0 ? 'warning' : 'info',
          title: several ? `The root certificates of ${roots.length} CAs` : "The root certificate of Caddy's own CA",
          text: sentences(
            several
              ? 'Nodes that do not share storage each have their own CA. A device stops warning about a host once it trusts the root of every node that serves it.'
              : 'A device that trusts it stops warning about the hosts that this CA signs.',
            RISK,
            away.length > 0 && `${shortList(away)} could not be asked, and may have another.`,
          ),
          fields: [
            { name: 'iPhone or iPad', value: IPHONE.join('\n') },
            { name: 'Android', value: ANDROID.join('\n') },
            {
              name: 'SHA-256, to compare on the device',
              value: roots.map(({ sha256, nodes }) => (several ? `${shortList(nodes)}: ${sha256}` : sha256)).join('\n'),
            },
          ],
          files: roots.map((root) => ({ name: fileOf(root), bytes: Buffer.from(root.pem) })),
          back: { command: 'cert list' },
        },
      };
    },
  });

/** Leaves out the nodes that do not answer. */
async function rootsOf(nodes: Nodes, clock: Clock): Promise<Root[]> {
  const ask = async ({ name, api }: CaddyNode): Promise<{ name: string; pem: string | undefined }> => ({
    name,
    pem: await (nodes.onlyLocal
      ? api.localRoot().catch(refuseUnreachable)
      : answerWithin(clock, TIMEOUT, api.localRoot())),
  });
  const answers = await Promise.all(nodes.all().map(ask));
  return [...groupBy(answers, ({ pem }) => pem)].flatMap(([pem, same]) =>
    pem ? { pem, sha256: new X509Certificate(pem).fingerprint256, nodes: same.map(({ name }) => name) } : [],
  );
}
