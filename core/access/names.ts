import type { Sender } from '../chat/request.ts';
import type { KeyValueStore } from '../storage.ts';
import { shorten } from '../text/format.ts';
import { isPlatformRole, type Users } from './users.ts';

const MAX_LENGTH = 32;
/** Line breaks, and the marks that hide text or reverse what follows it. The joiner of emoji stays. */
const UNSEEN = /(?:(?!\u200d)[\s\p{Cc}\p{Cf}])+/gu;

/** What people and roles were last seen to be called. Anyone can take any name, so names are only ever shown. */
export class Names {
  constructor(
    private readonly users: Pick<Users, 'all'>,
    private readonly kv: KeyValueStore,
  ) {}

  remember({ id, name }: Sender): void {
    const plain = shorten(name.toWellFormed().replace(UNSEEN, ' ').trim(), MAX_LENGTH);
    if (!plain || name === id) return;
    const shown = isPlatformRole(id) ? `@${plain}` : plain;
    if (this.kv.get(keyOf(id)) !== shown) this.kv.set(keyOf(id), shown);
  }

  forget(id: string): void {
    this.kv.delete(keyOf(id));
  }

  /** The name, with the id if another user or one of `others` goes by it too. The id alone if no name is known. */
  of(id: string, others: readonly string[] = []): string {
    const name = this.#bare(id);
    const isTaken = [...this.users.all().map(({ user }) => user), ...others].some(
      (other) => other !== id && this.#bare(other).toLowerCase() === name.toLowerCase(),
    );
    return isTaken ? this.withId(id) : name;
  }

  /** For where it matters exactly who is meant. */
  withId(id: string): string {
    const name = this.#bare(id);
    return name === id ? id : `${name} (${id})`;
  }

  #bare(id: string): string {
    return this.kv.get(keyOf(id)) ?? id;
  }
}

function keyOf(id: string): string {
  return `name of ${id}`;
}
