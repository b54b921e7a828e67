import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Container, ContainerPort } from '../../core/docker/containers.ts';
import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import { Refusal } from '../../core/errors.ts';
import { find } from '../../core/model/state.ts';
import { parseAddress } from '../../core/model/values/address.ts';
import { urlOf } from '../../core/nodes/listeners.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Invocation } from '../../core/reply.ts';
import { addHost } from '../../core/routing/hosts.ts';
import { underSharedDomain } from '../../core/routing/shared-domain.ts';
import { sentences } from '../../core/text/format.ts';
import { shortText, wholeNumber } from '../../core/text/values.ts';
import { newDomain, option, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { fullNameQuestion } from '../host/full-name.ts';
import { tlsOptions, withProviderButtons } from '../host/options.ts';
import { placementOption } from '../host/placement.ts';
import { knownServer } from './list.ts';

export const dockerExpose = (changes: Changes, discovery: DockerDiscovery, nodes: Nodes): Command =>
  command({
    name: 'docker expose',
    help: 'Add a host for a running container',
    role: 'operator',
    args: {
      container: { schema: shortText(128), help: "The container's name", question: 'Which container?' },
      domain: {
        ...newDomain(changes),
        offers: ({ container = '' }) => [underSharedDomain(changes.state, container) ?? []].flat(),
      },
      port: {
        ...option(wholeNumber(1, 65535), 'The port inside the container, if it has several'),
        question: 'Which port serves the site?',
      },
      server: optional(knownServer(discovery)),
      tls: tlsOptions.tls,
      provider: tlsOptions.provider,
      nodes: placementOption(nodes),
    },
    ask: ({ domain }, caller) => fullNameQuestion(changes.state, domain, caller),
    async run({ container: name, domain, port, server, ...settings }, caller) {
      const found = await discovery.find(name, server);
      const { address, note } = found.addressFor(choosePort(found.container, port, caller.invocation));
      const applied = await changes
        .apply(addHost(domain, { address: parseAddress(address) }, settings), caller.origin)
        .catch(withProviderButtons(caller));
      const host = find(applied.state, 'host', domain);
      const isHttps = address.startsWith('https:');
      const unchecked = {
        label: 'Accept its certificate',
        command: 'group set',
        args: { name: domain, verify_tls: 'off' },
      };
      return changed(applied, `Added ${domain}`, {
        text: sentences(note, isHttps && 'If its certificate is self-signed, it has to be accepted.'),
        rows: [{ text: `${urlOf(host, nodes.portsOf(host))} → ${address}` }],
        buttons: [{ label: 'Test it', command: 'host test', args: { domain } }, ...(isHttps ? [unchecked] : [])],
      });
    },
  });

function choosePort(
  { name, ports }: Container,
  asked: number | undefined,
  { command, args }: Invocation,
): ContainerPort {
  // An image need not declare the ports that it listens on.
  if (asked)
    return (
      ports.find(({ port }) => port === asked) ??
      ports.find(({ published }) => published?.port === asked) ?? { port: asked }
    );
  if (ports.length === 1 && ports[0]) return ports[0];
  const buttons = ports
    .slice(0, 12)
    .map(({ port }) => ({ label: `Port ${port}`, command, args: { ...args, port: String(port) } }));
  throw new Refusal(
    'usage',
    `${name} has ${ports.length > 0 ? 'several ports' : 'no declared port'}. Say which port serves the site.`,
    [...buttons, { label: 'Type the port', command, args, ask: 'port' }],
  );
}
