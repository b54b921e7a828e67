import { strangerReply } from '../../core/access/strangers.ts';
import type { Users } from '../../core/access/users.ts';
import { takesTypedAnswers } from '../../core/chat/request.ts';
import { messageOf, Refusal, SecretExposed } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import type { Form } from '../../core/reply.ts';
import type { DraftResponse, RequestContext } from './context.ts';
import { correctionsOf } from './corrections.ts';
import { crashReply, refusalReply } from './replies.ts';
import type { Screens } from './screens.ts';
import { isExposed } from './secrets.ts';

/** Turns whatever a request throws into its response. */
export class ErrorReplies {
  constructor(
    private readonly screens: Screens,
    private readonly users: Pick<Users, 'admins'>,
    private readonly log: Log,
  ) {}

  /** `answered` is the form that the request answers, which stays open if the answer was mistyped. */
  reply(context: RequestContext, error: unknown, answered?: Form): DraftResponse {
    const { request, command, role } = context;
    if (!(error instanceof Refusal)) {
      this.log.error({ err: error, command: command?.name }, 'A command failed');
      const message = this.screens.error(context, crashReply(error));
      return { kind: 'error', outcome: 'failed', reason: messageOf(error), message };
    }
    if (error instanceof SecretExposed) context.sensitive = true;
    // Even a usage error would tell a stranger what there is to use.
    if (!role && command?.role !== 'anyone' && !isExposed(context)) {
      const reply = strangerReply(this.users, request.sender);
      return { kind: 'error', outcome: 'denied', message: this.screens.error(context, reply) };
    }
    const { failure: outcome, message: reason } = error;
    const corrections = command ? correctionsOf(reason, command, context.given, context.words) : [];
    const reply = { ...refusalReply(error, context), buttons: [...corrections, ...error.buttons] };
    if (!answered || !command || (outcome !== 'usage' && outcome !== 'not-found'))
      return { kind: 'error', outcome, reason, message: this.screens.error(context, reply) };
    const footer = takesTypedAnswers(request.place) ? 'Type it again.' : 'Fill it in again.';
    const message = this.screens.question(context, command, { ...reply, form: answered, footer }, false);
    return { kind: 'question', outcome, reason, message };
  }
}
