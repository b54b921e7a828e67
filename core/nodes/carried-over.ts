import type { KeyValueStore } from '../storage.ts';
import type { RenderInput } from './caddy-api.ts';

/** The parts of a config that nothing stored implies. Without them a restart of the bot would cost a load. */
export type CarriedOver = Pick<RenderInput, 'draining' | 'withoutKeepAlive' | 'dialing'>;

interface Stored {
  draining: string[];
  withoutKeepAlive?: string[];
  dialFileGroups?: [name: string, generation: number][];
}

const NONE = '{"draining":[]}';

/** The directory of the dial files is not stored, since it may have moved or gone. */
export function readCarriedOver(kv: KeyValueStore, key: string, directory: string | undefined): CarriedOver {
  const { draining, withoutKeepAlive, dialFileGroups } = JSON.parse(kv.get(key) ?? NONE) as Stored;
  return {
    draining,
    withoutKeepAlive: withoutKeepAlive && new Set(withoutKeepAlive),
    dialing: dialFileGroups && directory ? { directory, groups: new Map(dialFileGroups) } : undefined,
  };
}

export function storeCarriedOver(
  kv: KeyValueStore,
  key: string,
  { draining, withoutKeepAlive, dialing }: CarriedOver,
): void {
  const text = JSON.stringify({
    draining: [...draining],
    withoutKeepAlive: withoutKeepAlive && [...withoutKeepAlive],
    dialFileGroups: dialing && [...dialing.groups],
  } satisfies Stored);
  if (text !== (kv.get(key) ?? NONE)) kv.set(key, text);
}
