import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { KeyValueStore } from '../storage.ts';

/** A host whose visitors get 5xx, although no target's outage explains it. The field names are a stored format. */
export interface FailingHost {
  domain: string;
  since: number;
  /** The share of its requests that fail, in words. */
  share: string;
  /** Where they fail. A host that was stored without them fails on the local node. */
  nodes?: string[];
  /** The topic of the alert that announced it, once one has. */
  topic?: string;
}

export function failsOn({ nodes = [LOCAL_NODE] }: FailingHost, node: string): boolean {
  return nodes.includes(node);
}

const KEY = 'failing hosts';

/** The hosts that are failing now. They are stored, so that a restart neither forgets nor repeats one. */
export class FailingHosts {
  #hosts = new Map<string, FailingHost>();

  constructor(private readonly kv: KeyValueStore) {
    this.reload();
  }

  /** Forgets what is in memory, as after a transaction that was rolled back. */
  reload(): void {
    const stored = JSON.parse(this.kv.get(KEY) ?? '[]') as FailingHost[];
    this.#hosts = new Map(stored.map((host) => [host.domain, host]));
  }

  get(domain: string): FailingHost | undefined {
    return this.#hosts.get(domain);
  }

  all(): FailingHost[] {
    return [...this.#hosts.values()];
  }

  save(hosts: readonly FailingHost[]): void {
    for (const host of hosts) this.#hosts.set(host.domain, host);
    if (hosts.length > 0) this.#store();
  }

  remove(hosts: readonly FailingHost[]): void {
    for (const { domain } of hosts) this.#hosts.delete(domain);
    if (hosts.length > 0) this.#store();
  }

  /** The share moves all the time, so it is stored only along with something else. */
  updateShare(domain: string, share: string): void {
    const host = this.#hosts.get(domain);
    if (host) host.share = share;
  }

  #store(): void {
    this.kv.set(KEY, JSON.stringify(this.all()));
  }
}
