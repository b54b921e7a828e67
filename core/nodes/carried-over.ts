import type { KeyValueStore } from '../storage.ts';
import type { RenderInput } from './caddy-api.ts';

/** The parts of a config that nothing stored implies. Without them a restart of the bot would cost a load. */
export type CarriedOver = Pick<RenderInput, 'draining' | 'withoutKeepAlive'>;

const NONE = '{"draining":[]}';

export function readCarriedOver(kv: KeyValueStore, key: string): CarriedOver {
  const stored = JSON.parse(kv.get(key) ?? NONE) as { draining: string[]; withoutKeepAlive?: string[] };
  return { draining: stored.draining, withoutKeepAlive: stored.withoutKeepAlive && new Set(stored.withoutKeepAlive) };
}

export function storeCarriedOver(kv: KeyValueStore, key: string, { draining, withoutKeepAlive }: CarriedOver): void {
  const text = JSON.stringify({ draining, withoutKeepAlive: withoutKeepAlive && [...withoutKeepAlive] });
  if (text !== (kv.get(key) ?? NONE)) kv.set(key, text);
}
