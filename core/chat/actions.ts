import { createHash } from 'node:crypto';
import { type Clock, DAY, MINUTE } from '../clock.ts';
import type { Button, Form, Invocation, Message, Reply, StoredButton, StoredForm } from '../reply.ts';
import type { Redactor } from '../secrets.ts';

/** Where a button or a form is. One on an alert or on the record of a change has none of these. */
export interface ButtonLocation {
  /** The id of the action that shows the screen or question that it is on. Each names the one before it. */
  from?: string;
  /** Its response replaces the message that it is on. */
  inPlace?: boolean;
  /** It belongs to a question for this person, which nobody else may answer. */
  owner?: string;
}

/** Runs a command. With a page or a filter, it shows that part of the command's list. */
export interface RunAction extends Invocation, ButtonLocation {
  kind: 'run';
  ask?: string;
  previews?: true;
  page?: number;
  filter?: string;
}

export interface FormAction extends Form, ButtonLocation {
  kind: 'form';
}

/** What a button or a form stands for. It grants nothing: the presser's role is checked at each press. */
export type Action =
  | RunAction
  | FormAction
  | ({ kind: 'cancel' } & ButtonLocation)
  | { kind: 'search'; list: string }
  | { kind: 'decide'; approval: string; approve: boolean }
  | { kind: 'preview'; approval: string; page: number };

export interface ActionStore {
  save(id: string, action: Action, expiresAt: number): void;
  find(id: string, now: number): Action | undefined;
}

const BUTTON_LIFETIME = 90 * DAY;
const FRESH_FOR = 10 * MINUTE;

/** Stores what buttons do, so that a message needs to carry only a short id. */
export class Actions {
  /** The buttons shown lately, oldest first, each with the form of its question. After a restart none is fresh. */
  readonly #fresh = new Map<string, { until: number; form: string | undefined }>();

  constructor(
    private readonly store: ActionStore,
    private readonly clock: Clock,
    private readonly redactor: Redactor,
  ) {}

  /** Equal actions share an id, so showing a button again stores nothing new. */
  save(action: Action): string {
    const id = createHash('sha256').update(JSON.stringify(action)).digest('base64url').slice(0, 20);
    this.store.save(id, action, this.clock.now() + BUTTON_LIFETIME);
    return id;
  }

  find(id: string): Action | undefined {
    return this.store.find(id, this.clock.now());
  }

  button({ label, style, command, args, ask, previews }: Button, location: ButtonLocation = {}): StoredButton {
    return { label, style, id: this.save({ kind: 'run', command, args, ask, previews, ...location }) };
  }

  /** Every reply, alert and note of progress passes through here, so this is where their secrets are masked. */
  present({ buttons = [], choices = [], rows, form, back, ...content }: Reply, location: ButtonLocation = {}): Message {
    const items = [...(rows ?? []).flatMap(({ button }) => button ?? []), ...choices];
    const stored = [
      ...items.map((item): StoredButton => ({ ...this.button(item, location), group: 'item' })),
      ...buttons.map((button) => this.button(button, location)),
    ];
    const question = form && this.#form(form, location);
    this.#markFresh(stored, question);
    return this.redactor.maskMessage({
      ...content,
      rows: rows?.map(({ button, ...row }) => row),
      buttons: stored.length > 0 ? stored : undefined,
      form: question,
    });
  }

  /** True once for a button that was shown lately, if nothing has changed since and its question is still open. */
  takeIfFresh(id: string, openForm: string | undefined): boolean {
    const shown = this.#fresh.get(id);
    this.#fresh.delete(id);
    return shown !== undefined && shown.until > this.clock.now() && [undefined, openForm].includes(shown.form);
  }

  /** After a change, no message can be relied on to show what its buttons would do. */
  markAllStale(): void {
    this.#fresh.clear();
  }

  #form({ command, args, fields: asked }: Form, location: ButtonLocation): StoredForm {
    const fields = this.redactor.maskAll(asked);
    return { id: this.save({ kind: 'form', command, args, fields, ...location }), fields };
  }

  #markFresh(buttons: readonly StoredButton[], form: StoredForm | undefined): void {
    const now = this.clock.now();
    for (const [id, { until }] of this.#fresh) {
      if (until > now) break;
      this.#fresh.delete(id);
    }
    for (const { id } of buttons) {
      this.#fresh.delete(id);
      this.#fresh.set(id, { until: now + FRESH_FOR, form: form?.id });
    }
  }
}
