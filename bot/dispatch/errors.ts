import { strangerReply } from '../../core/access/strangers.ts';
import type { Users } from '../../core/access/users.ts';
import type { Actions } from '../../core/chat/actions.ts';
import { takesTypedAnswers } from '../../core/chat/request.ts';
import { messageOf, Refusal, SecretExposed } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import type { Button, Form } from '../../core/reply.ts';
import { Expired } from './approvals.ts';
import { withoutSecrets } from './arguments.ts';
import type { DraftResponse, RequestContext } from './context.ts';
import { correctionsOf } from './corrections.ts';
import { crashReply, refusalReply } from './replies.ts';
import type { Screens } from './screens.ts';
import { isExposed } from './secrets.ts';

/** Turns whatever a request throws into its response. */
export class ErrorReplies {
  constructor(
    private readonly screens: Screens,
    private readonly actions: Actions,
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
    const offered = error.buttons.map((button) => (button.remedy ? this.#withRetry(button, context) : button));
    const buttons = [...corrections, ...offered].map((button) =>
      context.freeText ? { ...button, previews: true as const } : button,
    );
    const reply = { ...refusalReply(error, context), buttons };
    // It takes the place of the request, whose buttons can do nothing more.
    const replaces = error instanceof Expired || undefined;
    if (!answered || !command || (outcome !== 'usage' && outcome !== 'not-found'))
      return { kind: 'error', outcome, reason, replaces, message: this.screens.error(context, reply) };
    const footer = takesTypedAnswers(request.place) ? 'Type it again.' : 'Fill it in again.';
    const message = this.screens.question(context, command, { ...reply, form: answered, footer }, false);
    return { kind: 'question', outcome, reason, message };
  }

  /** Secrets are never stored and files are gone by then, so the retry asks for those again. */
  #withRetry(remedy: Button, { command, given, freeText, mayBeSlip }: RequestContext): Button {
    if (!command) return remedy;
    const kept = Object.entries(withoutSecrets(command, given)).filter(([name]) => !command.args[name]?.file);
    const previews = freeText || mayBeSlip || undefined;
    const retry = this.actions.save({ kind: 'run', command: command.name, args: Object.fromEntries(kept), previews });
    return { ...remedy, args: { ...remedy.args, retry } };
  }
}
