import { isIP } from 'node:net';
import { distinct } from '../../core/collections.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import type { Network } from '../../core/nodes/listeners.ts';
import type { SshLink } from './link.ts';

/** SSH cannot ask a machine's resolver. So a name is looked up in its hosts file, and otherwise from here. */
export class RemoteNetwork implements Network {
  #hosts = '';
  #addresses: string[] = [];

  constructor(
    private readonly link: SshLink,
    private readonly files: Pick<NodeFiles, 'read'>,
    private readonly here: Pick<Network, 'resolve'>,
  ) {}

  /** While the machine is away, it goes by what was last read. */
  async resolve(name: string): Promise<string[]> {
    this.#hosts = (await this.#read('/etc/hosts')) ?? this.#hosts;
    const listed = addressesInHosts(this.#hosts, name);
    return listed.length > 0 ? listed : this.here.resolve(name);
  }

  localAddresses(): string[] {
    return this.#addresses;
  }

  /** Reads the machine's own addresses, where Linux lists them. */
  async refresh(): Promise<void> {
    const [session, v4 = '', v6 = '', hosts] = await Promise.all([
      this.link.session().catch(() => undefined),
      this.#read('/proc/net/fib_trie'),
      this.#read('/proc/net/if_inet6'),
      this.#read('/etc/hosts'),
    ]);
    this.#hosts = hosts ?? this.#hosts;
    if (!session?.peer) return;
    this.#addresses = distinct([
      session.peer,
      ...(v4.match(/[\d.]+(?=\n\s+\/32 host LOCAL)/g) ?? []),
      ...(v6.match(/^[\da-f]{32}/gm) ?? []).map((digits) => digits.replace(/.{4}(?!$)/g, '$&:')),
    ]).filter((address) => isIP(address));
  }

  #read(path: string): Promise<string | undefined> {
    return this.files.read(path).then(String, () => undefined);
  }
}

function addressesInHosts(hosts: string, name: string): string[] {
  return hosts.split('\n').flatMap((line) => {
    const [address = '', ...names] = line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/);
    return isIP(address) && names.includes(name.toLowerCase()) ? [address] : [];
  });
}
