import { randomUUID } from 'node:crypto';
import { APPROVAL_LIFETIME, type Approval, type ApprovalStore } from '../../core/access/approvals.ts';
import type { Users } from '../../core/access/users.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { chatKey } from '../../core/alerts/subscriptions.ts';
import type { Actions } from '../../core/chat/actions.ts';
import type { Command, Preview } from '../../core/chat/command.ts';
import { isInteractive, type Place, type Request, type Sender } from '../../core/chat/request.ts';
import { type Clock, MINUTE } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import type { Button, Message, StoredButton } from '../../core/reply.ts';
import { permits, type Role } from '../../core/roles.ts';
import { details, formatDuration } from '../../core/text/format.ts';
import { type RawArguments, withoutSecrets } from './arguments.ts';
import { type DraftResponse, describeSender, type RequestContext } from './context.ts';
import { previewPages, turnsFrom } from './paging.ts';
import { givesSecret } from './secrets.ts';

export class Expired extends Refusal {
  constructor(approval: Approval) {
    const cause = `That request expired after ${formatDuration(APPROVAL_LIFETIME)}.`;
    super('conflict', `${cause}\n${approval.title}`, [askAgain(approval)]);
  }
}

/** Asks for approval, and ensures that each is decided once, in time, and by someone who may. */
export class Approvals {
  /** The secret arguments of open requests, which are never stored. After a restart they are asked for again. */
  readonly #secrets = new Map<string, RawArguments>();

  constructor(
    private readonly store: ApprovalStore,
    private readonly users: Users,
    private readonly actions: Actions,
    private readonly alerts: Alerts,
    private readonly clock: Clock,
  ) {}

  /** Whoever sent this request is the one who asks, also when they were approving a preview that is out of date. */
  ask(
    context: RequestContext,
    command: Command,
    { reply, bindings, keeps, role, resolved, secondPerson = false }: Preview,
  ): DraftResponse {
    const { sender, place, attachments } = context.request;
    const { title, ...preview } = this.actions.present(reply);
    const args = { ...context.given, ...resolved };
    const approval: Approval = {
      id: randomUUID(),
      invocation: { command: command.name, args: withoutSecrets(command, args) },
      title,
      preview,
      bindings,
      keeps,
      role,
      secondPerson,
      expiresAt: this.clock.now() + APPROVAL_LIFETIME,
      askedIn: { channel: place.channel, chat: place.chat },
      screen: context.from ? { from: context.from, messageId: context.source?.messageId } : undefined,
      requester: { id: sender.id, name: sender.name, memberOf: sender.memberOf },
    };
    this.store.add(approval);
    if (givesSecret(context, command)) this.#holdSecrets(approval.id, args);

    // An upload over HTTP has nowhere else to be approved.
    if (secondPerson || (place.channel === 'api' && attachments))
      this.alerts.postMessage({ reply: this.page(approval, 0), topic: topicOf(approval.id) }, place);
    return {
      kind: 'approval',
      outcome: 'pending',
      onShown: (messageId) => this.alerts.remember(place, topicOf(approval.id), messageId),
      message: isInteractive(place)
        ? this.page(approval, 0, context.request)
        : this.#withControls(approval, preview, []),
      data: { approval: approval.id, second_person: secondPerson, preview: preview.rows ?? [] },
    };
  }

  /** Pages come from what is stored, so every approver can read all of it, in any chat and after a restart. */
  page(approval: Approval, page: number, reader?: Request): Message {
    this.#refuseIfClosed(approval);
    const { preview = { status: 'warning' } } = approval;
    const pages = previewPages(preview);
    const turns = turnsFrom(page, pages.length).map(({ label, to }) => ({
      label,
      group: 'page' as const,
      id: this.actions.save({ kind: 'preview', approval: approval.id, page: to }),
    }));
    const position = pages.length > 1 && `Page ${page + 1} of ${pages.length}`;
    const message = this.#withControls(approval, { ...preview, ...pages[page] }, turns, position);
    const mustWait = approval.secondPerson && reader?.place.private && reader.sender.id === approval.requester.id;
    // The first button is Approve, which nobody who reads this copy could use.
    return mustWait ? { ...message, buttons: message.buttons?.slice(1) } : message;
  }

  argumentsOf({ id, invocation }: Approval): RawArguments {
    return this.#secrets.get(id) ?? invocation.args ?? {};
  }

  /** The role that the requester has now. Their Discord roles are known afresh only when they press themselves. */
  roleBehind({ requester }: Approval, presser: Sender): Role | undefined {
    return this.users.roleOf(presser.id === requester.id ? presser : requester);
  }

  find(id: string): Approval {
    const approval = this.store.find(id);
    if (!approval) throw new Refusal('not-found', 'That request is too old. Ask again.');
    return approval;
  }

  /** Synchronous from the check to the record, so that of two presses at once only one gets through. */
  decide(
    approval: Approval,
    command: Command,
    { role, request: { sender } }: RequestContext,
    approve: boolean,
  ): string {
    if (approval.role && !permits(role, approval.role))
      throw new Refusal('denied', `Deciding on that needs the ${approval.role} role.`);
    this.#refuseIfClosed(approval);
    if (approve && approval.secondPerson && sender.id === approval.requester.id) {
      throw new Refusal('denied', 'You asked for this, so another admin must approve it.');
    }
    const needed = approval.secondPerson ? 'admin' : (approval.role ?? command.role);
    if (approve && !permits(this.roleBehind(approval, sender), needed)) {
      const reason = `${describeSender(approval.requester)} asked for this, and no longer has the ${needed} role.`;
      throw new Refusal('denied', reason, [askAgain(approval)]);
    }
    const decision = `${approve ? 'approved' : 'cancelled'} by ${describeSender(sender)}`;
    this.store.decide(approval.id, decision);
    this.#secrets.delete(approval.id);
    return decision;
  }

  /** Rewrites the copies in other chats, and tells whoever asked, if it was decided somewhere else. */
  conclude({ id, title, askedIn }: Approval, { status, footer, ...outcome }: Message, decidedIn: Place): void {
    const reply = { status, title: outcome.title, text: title, footer };
    this.alerts.edit(topicOf(id), reply, decidedIn);
    if (chatKey(askedIn) !== chatKey(decidedIn)) this.alerts.sendTo(askedIn, reply);
  }

  #refuseIfClosed(approval: Approval): void {
    if (approval.decision) throw new Refusal('conflict', `That was already ${approval.decision}.`);
    if (this.clock.now() >= approval.expiresAt) throw new Expired(approval);
  }

  #withControls(
    { id, title, requester, secondPerson, expiresAt }: Approval,
    content: Omit<Message, 'title'>,
    turns: readonly StoredButton[],
    position?: string | false,
  ): Message {
    const decide = (approve: boolean): string => this.actions.save({ kind: 'decide', approval: id, approve });
    return {
      ...content,
      title,
      footer: details(
        position,
        `Asked by ${describeSender(requester)}`,
        secondPerson && 'another admin must approve',
        `expires in ${formatDuration(Math.ceil((expiresAt - this.clock.now()) / MINUTE) * MINUTE)}`,
      ),
      buttons: [
        { label: 'Approve', style: 'danger', id: decide(true) },
        { label: 'Cancel', id: decide(false) },
        ...turns,
        ...(content.buttons ?? []),
      ],
    };
  }

  #holdSecrets(id: string, args: RawArguments): void {
    const open = new Set(this.store.open(this.clock.now()).map((approval) => approval.id));
    for (const held of this.#secrets.keys()) if (!open.has(held)) this.#secrets.delete(held);
    this.#secrets.set(id, args);
  }
}

function askAgain({ invocation }: Approval): Button {
  return { ...invocation, label: 'Ask again', previews: true };
}

function topicOf(id: string): string {
  return `approval ${id}`;
}
