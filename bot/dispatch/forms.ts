import type { Actions, FormAction } from '../../core/chat/actions.ts';
import type { Command } from '../../core/chat/command.ts';
import { splitWords } from '../../core/chat/command-line.ts';
import { isInteractive, type Request } from '../../core/chat/request.ts';
import { type Clock, MINUTE } from '../../core/clock.ts';
import type { Form } from '../../core/reply.ts';
import type { KeyValueStore } from '../../core/storage.ts';
import { bind, type RawArguments } from './arguments.ts';

const FORM_LIFETIME = 10 * MINUTE;

export interface OpenForm extends FormAction {
  id: string;
  /** The message that asks it, once the adapter has said. */
  messageId?: string;
}

/** The question that each person was last asked in each chat, so that their next line can answer it. */
export class OpenForms {
  constructor(
    private readonly actions: Actions,
    private readonly kv: KeyValueStore,
    private readonly clock: Clock,
  ) {}

  /** Opens the form with this id, or with none closes what was open. */
  set(request: Request, id: string | undefined, messageId = ''): void {
    if (!isInteractive(request.place)) return;
    if (id) this.kv.set(keyOf(request), `${id} ${this.clock.now() + FORM_LIFETIME} ${messageId}`);
    else this.kv.delete(keyOf(request));
  }

  /** Notes which message asks a form, unless the person has moved on meanwhile. */
  shownIn(request: Request, id: string, messageId: string): void {
    if (this.get(request)?.id === id) this.set(request, id, messageId);
  }

  get(request: Request): OpenForm | undefined {
    const [id = '', until, messageId] = this.kv.get(keyOf(request))?.split(' ') ?? [];
    const action = Number(until) > this.clock.now() ? this.actions.find(id) : undefined;
    return action?.kind === 'form' ? { ...action, id, messageId: messageId || undefined } : undefined;
  }
}

function keyOf({ sender, place }: Request): string {
  return `form ${sender.id} ${place.chat}`;
}

/** Reads a typed answer: the whole line for a form of one field, and otherwise `key=value` words. */
export function parseFormAnswer(form: Form, command: Command, text: string): RawArguments {
  const [field, ...others] = form.fields;
  const answer = text.trim();
  if (!answer) return { ...form.args };
  const isKeyed = form.fields.some(({ name }) => answer.toLowerCase().startsWith(`${name}=`));
  if (field && others.length === 0 && !isKeyed && !command.args[field.name]?.file)
    return { ...form.args, [field.name]: answer };
  return bind(command, splitWords(answer), form.args);
}
