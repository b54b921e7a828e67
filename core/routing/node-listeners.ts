import type { State } from '../model/state.ts';
import { isLoopback } from '../model/values/address.ts';
import { sshEndpointOf } from '../model/values/node-address.ts';
import type { Network, OwnListener } from '../nodes/listeners.ts';
import type { CaddyNode } from '../nodes/node.ts';

type Node = Pick<CaddyNode, 'name' | 'ownListeners' | 'network'>;

/** The machine that the bot runs on. */
export interface BotMachine {
  /** Those of Gatehouse and of what it runs, apart from Caddy. */
  listeners(): readonly OwnListener[];
  network: Network;
}

/** The sockets that no route of a node may lead to: its own, and each admin API that it could reach. */
export function listenersAround(node: Node, all: readonly Node[], bot: BotMachine, state: State): OwnListener[] {
  // Nothing stands for the bot's machine.
  const machineOf = ({ name }: Node): string | undefined => {
    const entity = state.node.get(name);
    const host = entity && sshEndpointOf(entity.address).host;
    return host && !isLoopback(host) && !bot.network.localAddresses().includes(host) ? host : undefined;
  };
  const here = machineOf(node);
  const others = all
    .filter(({ name }) => name !== node.name)
    .flatMap((other) => {
      const there = machineOf(other);
      const listeners = other.ownListeners
        .filter(({ privileged }) => privileged)
        .map((listener) => ({ ...listener, what: `${listener.what} on ${other.name}` }));
      const addresses = [...(there ? [there] : []), ...(other.network ?? bot.network).localAddresses()];
      return there === here ? listeners : seenFromOutside(listeners, addresses);
    });
  const ofBot = here ? seenFromOutside(bot.listeners(), bot.network.localAddresses()) : bot.listeners();
  return [...node.ownListeners, ...ofBot, ...others];
}

/** The privileged listeners of another machine, which has these addresses, as far as they can be reached from outside it. */
function seenFromOutside(listeners: readonly OwnListener[], addresses: readonly string[]): OwnListener[] {
  return listeners
    .filter(({ privileged }) => privileged)
    .flatMap((listener) =>
      (['', '0.0.0.0', '::'].includes(listener.host) ? addresses : [listener.host])
        .filter((host) => !isLoopback(host))
        .map((host) => ({ ...listener, host })),
    );
}
