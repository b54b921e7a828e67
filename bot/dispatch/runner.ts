import { isDeepStrictEqual } from 'node:util';
import type { Approval } from '../../core/access/approvals.ts';
import { ConfirmationNeeded } from '../../core/changes/review.ts';
import type { Actions } from '../../core/chat/actions.ts';
import { type Caller, type Command, hasSecretArgument, type Preview, type Result } from '../../core/chat/command.ts';
import { isInteractive, type Origin } from '../../core/chat/request.ts';
import type { Uploads } from '../../core/chat/uploads.ts';
import { type Clock, MINUTE } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { isPicture } from '../../core/reply.ts';
import { lowerOf } from '../../core/roles.ts';
import type { Redactor } from '../../core/secrets.ts';
import { yieldIfMany } from '../../core/slices.ts';
import { lines } from '../../core/text/format.ts';
import type { Approvals } from './approvals.ts';
import { describeArguments, maskedCommandLine, parseArguments, withoutSecrets } from './arguments.ts';
import { discardFiles, discardSecrets, receiveFiles } from './attachments.ts';
import type { Auditor } from './auditor.ts';
import { type DraftResponse, describeSender, type RequestContext } from './context.ts';
import { missingArguments, optionsMenu, questionFor } from './questions.ts';
import { staleReply } from './replies.ts';
import type { Screens } from './screens.ts';
import { refuseToAskInPublic } from './secrets.ts';

/** A change typed longer ago than this is not run, because the state may have changed since. */
const STALE_AFTER = 5 * MINUTE;

/** Takes a command from its arguments to its response: parse, ask for what is missing, get approval, run. */
export class CommandRunner {
  constructor(
    private readonly approvals: Approvals,
    private readonly auditor: Auditor,
    private readonly screens: Screens,
    private readonly actions: Actions,
    private readonly uploads: Uploads,
    private readonly redactor: Redactor,
    private readonly clock: Clock,
  ) {}

  /** The caller has checked the role. */
  async run(context: RequestContext, command: Command, approval?: Approval): Promise<DraftResponse> {
    let pending = false;
    try {
      if (context.request.attachments?.length) await receiveFiles(context, command, this.uploads);
      const response = await this.#run(context, command, approval);
      pending = response.outcome === 'pending';
      return response;
    } catch (error) {
      // A mistyped answer is asked for again, and the file that came before it is still needed then.
      const mistyped = context.answersForm && error instanceof Refusal && error.failure === 'usage';
      pending = Boolean(mistyped) && !context.request.attachments?.length && !hasSecretArgument(command);
      throw error;
    } finally {
      if (!pending) await discardFiles(context, command, this.uploads);
    }
  }

  async #run(context: RequestContext, command: Command, approval: Approval | undefined): Promise<DraftResponse> {
    const { request } = context;
    const values = parseArguments(command, context.given);
    const question = await this.#question(context, command, values, approval);
    if (question) return question;

    const age = this.clock.now() - (request.sentAt ?? Number.POSITIVE_INFINITY);
    if (!command.readOnly && !approval && age > STALE_AFTER) {
      const reply = staleReply(command, context, age);
      return { kind: 'error', outcome: 'conflict', message: this.screens.error(context, reply) };
    }

    const caller = this.#caller(context, command, approval);
    const preview = (await command.approval?.(values, caller)) ?? previewOfCommand(command, context, caller.origin);
    if (preview) {
      await yieldIfMany(preview.reply.rows?.length ?? 0);
      const approved = approval
        ? isDeepStrictEqual(approval.bindings, preview.bindings) && (approval.secondPerson || !preview.secondPerson)
        : request.approve && !preview.secondPerson;
      if (!approved) return this.#ask(context, command, preview, approval);
      Object.assign(caller.origin, {
        approved: preview.bindings,
        seconded: approval?.secondPerson,
        confirm: undefined,
      });
    }

    if (!command.readOnly) this.auditor.begin(context);
    try {
      const result = await command.run(values, caller);
      await yieldIfMany(result.reply.rows?.length ?? 0);
      return this.#present({ ...context, role: result.role ?? context.role }, command, result);
    } catch (error) {
      if (error instanceof ConfirmationNeeded) return this.#ask(context, command, error.preview, approval);
      throw error;
    }
  }

  /** What must be asked before the command can run. */
  async #question(
    context: RequestContext,
    command: Command,
    values: Record<string, unknown>,
    approval: Approval | undefined,
  ): Promise<DraftResponse | undefined> {
    const { request } = context;
    const incomplete = missingArguments(command, context).length > 0;
    // A question is stored with the arguments so far, so secrets among them have to be given again.
    if (incomplete) await discardSecrets(context, command, this.uploads);
    const mayAsk = isInteractive(request.place) && !approval && !(incomplete && context.ask);
    const own = mayAsk ? await command.ask?.(values, this.#caller(context, command, approval)) : undefined;
    const question = own ?? questionFor(command, context);
    if (question) {
      refuseToAskInPublic(question.form, request);
      const message = this.screens.question(context, command, question, incomplete);
      return { kind: 'question', outcome: 'pending', message };
    }
    const menu = optionsMenu(command, context.given);
    if (!menu) return undefined;
    const outcome = isInteractive(request.place) ? 'pending' : 'usage';
    return { kind: 'screen', outcome, message: this.screens.screen(context, command, menu) };
  }

  #present(context: RequestContext, command: Command, { reply, data, failed }: Result): DraftResponse {
    refuseToAskInPublic(reply.form, context.request);
    if (reply.form)
      return {
        kind: 'question',
        outcome: 'pending',
        data,
        message: this.screens.question(context, command, reply, false),
      };
    const outcome = failed ? 'failed' : 'done';
    // A file must outlast the next tap.
    return command.readOnly && (reply.files ?? []).every(isPicture)
      ? { kind: 'screen', outcome, data, message: this.screens.screen(context, command, reply) }
      : { kind: 'record', outcome, data, message: this.screens.record(context, reply) };
  }

  #ask(context: RequestContext, command: Command, preview: Preview, outdated: Approval | undefined): DraftResponse {
    const text = lines(outdated && 'Things changed since the last preview, so look again.', preview.reply.text);
    return this.approvals.ask(context, command, { ...preview, reply: { ...preview.reply, text } });
  }

  #caller(context: RequestContext, command: Command, approval: Approval | undefined): Caller {
    const { request, given } = context;
    const { sender, place } = request;
    const onBehalf = approval && approval.requester.id !== sender.id;
    const by = onBehalf
      ? `${describeSender(approval.requester)}, approved by ${describeSender(sender)}`
      : describeSender(sender);
    // An approval lends the requester nothing of the approver's role.
    const role = approval ? lowerOf(context.role, this.approvals.roleBehind(approval, sender)) : context.role;
    return {
      sender,
      place,
      role,
      invocation: { command: command.name, args: withoutSecrets(command, given) },
      answersForm: context.answersForm,
      origin: {
        by,
        held: role,
        command: this.redactor.mask(maskedCommandLine(command, given)),
        role: command.role === 'anyone' ? 'viewer' : command.role,
        confirm: whatToConfirm(context, approval),
        confirmed: approval?.bindings,
      },
      progress: (reply) => request.progress?.(this.actions.present(reply)),
    };
  }
}

function whatToConfirm({ request, mayBeSlip }: RequestContext, approval: Approval | undefined): Origin['confirm'] {
  // An approval covers what was shown, and not whatever else the command has come to mean.
  if (approval) return 'all';
  if (!isInteractive(request.place)) return undefined;
  // Nobody attaches a file by a slip.
  return mayBeSlip && !request.attachments?.length ? 'all' : 'risky';
}

/** A command that acts outside the write path has no edits to show, so it shows itself. */
function previewOfCommand(command: Command, { given, freeText }: RequestContext, origin: Origin): Preview | undefined {
  const { confirm, help } = command;
  const asks = { always: origin.confirm !== undefined, slip: origin.confirm === 'all', never: freeText };
  if (!confirm || !asks[confirm]) return undefined;
  return {
    bindings: [origin.command],
    reply: { status: 'warning', title: `${help}?`, fields: describeArguments(command, given) },
  };
}
