import type { Changes } from '../changes/changes.ts';
import type { Guard } from '../changes/guards.ts';
import { Refusal } from '../errors.ts';
import { BOT_KEY } from '../model/ssh-key.ts';
import { put, type State } from '../model/state.ts';
import type { Redactor } from '../secrets.ts';
import type { Vault } from '../vault.ts';

const MADE_ON_FIRST_NEED = { by: 'Gatehouse', command: '/node key', role: 'admin' } as const;

/** The bot's SSH key. It is part of the state, so backups and the checks of the master key cover it. */
export class SshKey {
  #changes: Pick<Changes, 'state' | 'apply'> | undefined;

  constructor(
    /** The nodes connect before there is a write path, which needs them. */
    private readonly stateAtStart: State,
    private readonly makePair: () => Promise<{ publicKey: string; privateKey: string }>,
    private readonly vault: Vault,
    private readonly redactor: Redactor,
  ) {}

  storeIn(changes: Pick<Changes, 'state' | 'apply'>): void {
    this.#changes = changes;
  }

  /** Nothing if there is none yet, or the master key does not open it. */
  privateKey(): string | undefined {
    return this.#pairIn(this.#changes?.state ?? this.stateAtStart)?.privateKey;
  }

  /** Makes a pair unless there is one that opens. Only one that replaces another is in the history, which keeps the old. */
  async publicKey(): Promise<string> {
    const changes = this.#changes;
    if (!changes) throw new Error('The SSH key has nowhere to be stored yet.');
    const present = this.#pairIn(changes.state);
    if (present) return present.publicKey;
    const { publicKey, privateKey } = await this.makePair();
    const pair = { public_key: publicKey, private_key: this.vault.seal(privateKey) };
    // Of two that ask at once, the second gets the first one's.
    const plan = (state: State): State => (this.#pairIn(state) ? state : put(state, 'ssh_key', BOT_KEY, pair));
    const { state } = await changes.apply(plan, { ...MADE_ON_FIRST_NEED, unlisted: changes.state.ssh_key.size === 0 });
    return this.#pairIn(state)?.publicKey ?? publicKey;
  }

  #pairIn(state: State): { publicKey: string; privateKey: string } | undefined {
    const stored = state.ssh_key.get(BOT_KEY);
    const privateKey = stored && this.vault.open(stored.private_key);
    if (!stored || !privateKey) return undefined;
    this.redactor.add(privateKey);
    return { publicKey: stored.public_key, privateKey };
  }
}

/** For a restore. An archive that brings no key leaves today's, which the nodes may trust. */
export function keepingSshKey(restored: State, today: State): State {
  return restored.ssh_key.size > 0 ? restored : { ...restored, ssh_key: today.ssh_key };
}

/** Undoing the change that made the key would lock the bot out of its nodes. */
export const refuseLosingSshKey: Guard = async (edits, next) => {
  if (next.node.size > 0 && edits.some(({ kind, after }) => kind === 'ssh_key' && !after))
    throw new Refusal('conflict', "That would remove the bot's SSH key, and its nodes know no other.");
};
