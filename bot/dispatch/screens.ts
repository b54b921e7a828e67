import type { Actions, ButtonLocation, RunAction } from '../../core/chat/actions.ts';
import type { Command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import type { Button, Invocation, Message, Reply, StoredButton } from '../../core/reply.ts';
import { permits } from '../../core/roles.ts';
import type { Redactor } from '../../core/secrets.ts';
import type { Transaction } from '../../core/storage.ts';
import type { RequestContext } from './context.ts';
import { abridged, pageOf, turnsFrom } from './paging.ts';
import type { CommandRegistry } from './registry.ts';
import { isScreen, type Step, trailOf } from './trail.ts';

const HOME: Invocation = { command: 'start' };

/**
 * Turns replies into messages: leaves out the buttons that the reader may not use, pages lists, and adds the way back.
 * A script gets the reply as it is.
 */
export class Screens {
  constructor(
    private readonly registry: CommandRegistry,
    private readonly actions: Actions,
    private readonly transaction: Transaction,
    private readonly redactor: Redactor,
  ) {}

  /** Something to look at, which running the same command again shows afresh. */
  screen(context: RequestContext, command: Command, reply: Reply): Message {
    return this.#forPerson(context, reply, (offered) => {
      const trail = this.trail(context).filter(isScreen);
      // Coming round to a screen again goes back to it, so that Back never leads in a circle.
      const [parent] = trail.slice(trail.findIndex((step) => isSame(command, step, context.given)) + 1);
      const message = this.#list(context, command, offered, { from: parent?.id, inPlace: true });
      return withButtons(message, this.#wayBack(context, parent, reply));
    });
  }

  /** `repeatable` is for a question that the same arguments always lead to, so that it can have pages and be gone back to. */
  question(context: RequestContext, command: Command, reply: Reply, repeatable: boolean): Message {
    return this.#forPerson(context, reply, (offered) => {
      const location = { from: context.from, inPlace: true, owner: context.request.sender.id };
      const message = repeatable
        ? this.#list(context, command, offered, location)
        : this.actions.present(offered, location);
      const [previous] = this.trail(context);
      return withButtons(message, [
        ...(previous && !isScreen(previous) ? [navigation('Back', previous.id)] : []),
        navigation('Cancel', this.actions.save({ kind: 'cancel', ...location })),
      ]);
    });
  }

  /** Stands in for a screen or a question until the next tap. */
  error(context: RequestContext, reply: Reply): Message {
    return this.#forPerson(context, reply, (offered) => {
      const message = this.actions.present(offered, { from: context.from, inPlace: true });
      return withButtons(message, this.#wayBack(context, this.trail(context)[0], { back: reply.back ?? HOME }));
    });
  }

  /** Stays in the chat as it is. `withBack` completes it, once it is known which screens the change has left. */
  record(context: RequestContext, reply: Reply): Message {
    return this.#forPerson(context, reply, (offered) => {
      const message = this.actions.present(abridged(offered, context.request.place));
      const parent = this.#parentOf(context, reply);
      return withButtons(message, parent ? [navigation('Back', this.actions.save({ kind: 'run', ...parent }))] : []);
    });
  }

  /** Makes a record's Back lead to this screen, in a new message. */
  withBack(record: Message, { id, inPlace, ...screen }: Step): Message {
    const buttons = record.buttons?.filter(({ group }) => group !== 'navigation');
    return withButtons({ ...record, buttons }, [navigation('Back', this.actions.save(screen))]);
  }

  trail({ from }: Pick<RequestContext, 'from'>): Step[] {
    return trailOf(from, this.actions);
  }

  /** One transaction stores all of a message's buttons, which saves a disk sync for each. */
  #forPerson({ request, role }: RequestContext, reply: Reply, present: (offered: Reply) => Message): Message {
    if (!isInteractive(request.place)) return this.actions.present({ ...reply, ...withoutButtons(reply) });
    const mayUse = (button: Button): boolean =>
      permits(role, this.registry.named(button.command).role) && permits(role, button.role ?? 'anyone');
    return this.transaction(() =>
      present({
        ...reply,
        rows: reply.rows?.map((row) => (row.button && !mayUse(row.button) ? { ...row, button: undefined } : row)),
        choices: reply.choices?.filter(mayUse),
        buttons: reply.buttons?.filter(mayUse),
      }),
    );
  }

  /** Shows one page, with buttons that run the command again for the others. */
  #list(context: RequestContext, command: Command, whole: Reply, location: ButtonLocation): Message {
    const { given: args, ask, filter } = context;
    const { reply, page, pages } = pageOf(whole, context, this.redactor);
    const view = (part: Pick<RunAction, 'page' | 'filter'>): string =>
      this.actions.save({ kind: 'run', command: command.name, args, ask, ...part, ...location });
    const shown = view({ page: page || undefined, filter });
    const turns = [
      ...turnsFrom(page, pages).map(({ label, to }) => ({ label, id: view({ page: to || undefined, filter }) })),
      ...(pages > 1 ? [{ label: 'Search', id: this.actions.save({ kind: 'search', list: shown }) }] : []),
      ...(filter === undefined ? [] : [{ label: 'Show all', id: view({}) }]),
    ];
    return withButtons(
      this.actions.present(reply, { ...location, from: shown }),
      turns.map((turn) => ({ ...turn, group: 'page' })),
    );
  }

  #wayBack(context: RequestContext, previous: Step | undefined, reply: Pick<Reply, 'back'>): StoredButton[] {
    const to = (screen: Invocation): string => this.actions.save({ kind: 'run', ...screen, inPlace: true });
    const parent = previous ?? this.#parentOf(context, reply);
    if (!parent) return [];
    const back = navigation('Back', previous?.id ?? to(parent));
    return parent.command === HOME.command || !context.role ? [back] : [back, navigation('Home', to(HOME))];
  }

  /** Where Back leads for a reader who came from no screen. Home has no parent, and a stranger has nowhere to go. */
  #parentOf({ command, given, role }: RequestContext, { back }: Pick<Reply, 'back'>): Invocation | undefined {
    if (!role || (command?.name === HOME.command && !back)) return undefined;
    const ofArguments = Object.entries(given).flatMap(([name, value]) => command?.args[name]?.screen?.(value) ?? []);
    return back ?? ofArguments.find((screen) => screen.command !== command?.name) ?? HOME;
  }
}

/** Options such as a period only vary a screen. */
function isSame(command: Command, step: Step, given: RequestContext['given']): boolean {
  return (
    step.command === command.name &&
    command.arguments.every(({ name, positional }) => !positional || step.args?.[name] === given[name])
  );
}

function navigation(label: string, id: string): StoredButton {
  return { label, id, group: 'navigation' };
}

function withButtons(message: Message, more: readonly StoredButton[]): Message {
  return more.length > 0 ? { ...message, buttons: [...(message.buttons ?? []), ...more] } : message;
}

/** A script cannot press them, and a list of thousands would store one for each row. */
function withoutButtons({ rows }: Reply): Partial<Reply> {
  return { rows: rows?.map(({ button, ...row }) => row), choices: undefined };
}
