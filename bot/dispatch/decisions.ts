import { chatKey } from '../../core/alerts/subscriptions.ts';
import { details } from '../../core/text/format.ts';
import type { Approvals } from './approvals.ts';
import { authorise, type DraftResponse, type RequestContext } from './context.ts';
import type { ErrorReplies } from './errors.ts';
import type { CommandRegistry } from './registry.ts';
import type { CommandRunner } from './runner.ts';
import type { Screens } from './screens.ts';

/** Handles the buttons of a request for approval. The response takes the request's place. */
export class Decisions {
  constructor(
    private readonly approvals: Approvals,
    private readonly registry: CommandRegistry,
    private readonly runner: CommandRunner,
    private readonly screens: Screens,
    private readonly errors: ErrorReplies,
  ) {}

  async decide(context: RequestContext, id: string, approve: boolean): Promise<DraftResponse> {
    const { approvals } = this;
    const { place } = context.request;
    const approval = approvals.find(id);
    const command = this.registry.named(approval.invocation.command);
    Object.assign(context, { command, given: approvals.argumentsOf(approval) });
    authorise(context, command.role, 'Deciding on that');
    const decision = approvals.decide(approval, command, context, approve);
    if (approval.screen && chatKey(approval.askedIn) === chatKey(place)) {
      context.from = approval.screen.from;
      context.source = { messageId: approval.screen.messageId, pressed: false };
    }
    const response = approve
      ? await this.runner.run(context, command, approval).catch((error: unknown) => this.errors.reply(context, error))
      : this.#cancelled(context, approval.title);
    if (response.outcome !== 'pending') response.message.footer = details(response.message.footer, decision);
    approvals.conclude(approval, response.message, place);
    return { ...response, replaces: true };
  }

  turnPage(context: RequestContext, id: string, page: number): DraftResponse {
    const approval = this.approvals.find(id);
    authorise(context, approval.role ?? this.registry.named(approval.invocation.command).role, 'Reading that request');
    return {
      kind: 'screen',
      outcome: 'pending',
      message: this.approvals.page(approval, page, context.request),
      replaces: true,
    };
  }

  #cancelled(context: RequestContext, title: string): DraftResponse {
    const reply = { status: 'info', title: `Cancelled: ${title}`, text: 'Nothing changed.' } as const;
    // What the arguments name may not exist, so Back cannot lead there.
    return { kind: 'record', outcome: 'done', message: this.screens.record({ ...context, given: {} }, reply) };
  }
}
