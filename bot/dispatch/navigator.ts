import type { Actions, ButtonLocation, RunAction } from '../../core/chat/actions.ts';
import { isInteractive, type Response, type Sender, takesTypedAnswers } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import type { Form, Message } from '../../core/reply.ts';
import { permits, type Role } from '../../core/roles.ts';
import { shorten } from '../../core/text/format.ts';
import { authorise, type DraftResponse, type RequestContext } from './context.ts';
import type { CommandRegistry } from './registry.ts';
import type { CommandRunner } from './runner.ts';
import type { Screens } from './screens.ts';
import { isScreen, type Step } from './trail.ts';

/** No argument has this name, which tells a search from any other form. */
const SEARCH_FIELD = '_search';
const MAX_FILTER = 100;

export function isSearch({ fields }: Form): boolean {
  return fields[0]?.name === SEARCH_FIELD;
}

/** Moves between screens, and decides which message each response goes into. */
export class Navigator {
  constructor(
    private readonly registry: CommandRegistry,
    private readonly runner: CommandRunner,
    private readonly screens: Screens,
    private readonly actions: Actions,
  ) {}

  /** Asks what to filter a list by. */
  askSearch(context: RequestContext, list: string): DraftResponse {
    const { command: name, args } = this.#list(context, list);
    const command = this.registry.named(name);
    authorise(context, command.role, 'That list');
    context.from = list;
    const reply = {
      status: 'info',
      title: 'What are you looking for?',
      text: takesTypedAnswers(context.request.place) ? 'Type a part of it.' : undefined,
      form: {
        command: name,
        args,
        fields: [{ name: SEARCH_FIELD, label: 'A part of it', required: true, secret: false }],
      },
    } as const;
    return { kind: 'question', outcome: 'pending', message: this.screens.question(context, command, reply, false) };
  }

  search(context: RequestContext, typed: string): Promise<DraftResponse> {
    const filter = shorten(typed.trim(), MAX_FILTER) || undefined;
    return this.#show(context, { ...this.#list(context, context.from), page: undefined, filter });
  }

  /** Leaves a question for the screen that led to it. */
  async cancel(context: RequestContext): Promise<DraftResponse> {
    const screen = context.source?.pressed ? await this.#nearestScreen(context, context.role) : undefined;
    if (screen) return { kind: 'screen', outcome: 'done', message: screen.message };
    const message = this.screens.error(
      { ...context, from: this.screens.trail(context).find(isScreen)?.id },
      {
        status: 'info',
        title: 'Cancelled',
      },
    );
    return { kind: 'error', outcome: 'done', message };
  }

  /**
   * Looking around stays in one message. A record or an approval is a new one, and the message that led to it turns back
   * into its screen, which by then shows the change. `role` is the sender's after that change.
   */
  async place(
    context: RequestContext,
    { kind, outcome, message, replaces }: DraftResponse,
    role: Role | undefined,
  ): Promise<Pick<Response, 'message' | 'replaces' | 'earlier'>> {
    const { source, request } = context;
    if (!isInteractive(request.place) || outcome === 'denied') return { message, replaces };
    const screen = kind === 'record' || kind === 'approval' ? await this.#nearestScreen(context, role) : undefined;
    const id = source?.messageId;
    if (screen) {
      return {
        message: kind === 'record' ? this.screens.withBack(message, screen.step) : message,
        replaces,
        earlier: id === undefined ? undefined : { id, message: screen.message },
      };
    }
    if (source?.pressed) return { message, replaces: true };
    return { message, replaces, earlier: id === undefined || replaces ? undefined : { id } };
  }

  /** Skips the screens of what a change has removed. */
  async #nearestScreen(
    context: RequestContext,
    role: Role | undefined,
  ): Promise<{ step: Step; message: Message } | undefined> {
    const { sender, place, input } = context.request;
    for (const step of this.screens.trail(context).filter(isScreen)) {
      if (!permits(role, this.registry.named(step.command).role)) continue;
      const again = { request: { sender, place, input }, role, given: {} };
      // The response must not be lost over a screen, which reports its own error when it is next opened.
      const response = await this.#show(again, step).catch(() => undefined);
      if (response?.kind === 'screen') return { step, message: response.message };
    }
    return undefined;
  }

  #show(
    context: RequestContext,
    { command: name, args = {}, ask, page, filter, from }: RunAction,
  ): Promise<DraftResponse> {
    const command = this.registry.named(name);
    authorise(context, command.role, 'That screen');
    Object.assign(context, { command, given: args, ask, page, filter, from, mayBeSlip: true });
    return this.runner.run(context, command);
  }

  #list({ request }: RequestContext, id: string | undefined): RunAction {
    const list = id === undefined ? undefined : this.actions.find(id);
    if (list?.kind !== 'run') throw new Refusal('not-found', 'That list is too old. Open it again.');
    refuseIfAnothers(list, request.sender);
    return list;
  }
}

export function refuseIfAnothers({ owner }: ButtonLocation, sender: Sender): void {
  if (owner !== undefined && owner !== sender.id) throw new Refusal('denied', 'That question is for someone else.');
}
