import type { Names } from '../../core/access/names.ts';
import type { Users } from '../../core/access/users.ts';
import type { Subscriptions } from '../../core/alerts/subscriptions.ts';
import type { Actions, ButtonLocation, FormAction } from '../../core/chat/actions.ts';
import { type Command, verbOf } from '../../core/chat/command.ts';
import type { Deliveries, Dispatcher, Input, Request, Response, Sender } from '../../core/chat/request.ts';
import { looksSecret } from '../../core/chat/secret-detection.ts';
import type { Clock } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import type { Invocation, StoredForm } from '../../core/reply.ts';
import { permits } from '../../core/roles.ts';
import type { Redactor } from '../../core/secrets.ts';
import { yieldIfMany } from '../../core/slices.ts';
import { details } from '../../core/text/format.ts';
import { bind, type RawArguments, suggestions } from './arguments.ts';
import type { Auditor } from './auditor.ts';
import { authorise, type DraftResponse, type RequestContext } from './context.ts';
import type { Decisions } from './decisions.ts';
import type { ErrorReplies } from './errors.ts';
import { type OpenForm, type OpenForms, parseFormAnswer } from './forms.ts';
import { isSearch, type Navigator, refuseIfAnothers } from './navigator.ts';
import { withPastedFile } from './pasted-files.ts';
import type { CommandRegistry } from './registry.ts';
import { crashReply } from './replies.ts';
import type { CommandRunner } from './runner.ts';
import { asksSecret, givesSecret, refuseIfExposed } from './secrets.ts';
import type { StrangerLimit } from './strangers.ts';
import type { TextReader } from './text.ts';

const CANCEL = /^\s*\/?cancel\s*$/i;

interface Dependencies {
  registry: CommandRegistry;
  reader: TextReader;
  runner: CommandRunner;
  decisions: Decisions;
  navigator: Navigator;
  errors: ErrorReplies;
  forms: OpenForms;
  auditor: Auditor;
  strangers: StrangerLimit;
  users: Users;
  names: Names;
  actions: Actions;
  deliveries: Deliveries;
  subscriptions: Subscriptions;
  redactor: Redactor;
  clock: Clock;
  log: Log;
}

/** The one place that identifies the sender, works out what they want, checks their role, audits and reports errors. */
export class CommandDispatcher implements Dispatcher {
  constructor(private readonly dependencies: Dependencies) {}

  get commands(): readonly Command[] {
    return this.dependencies.registry.commands;
  }

  async dispatch(request: Request): Promise<Response | undefined> {
    const { registry, forms, users, names, strangers, deliveries, errors, redactor, clock, log } = this.dependencies;
    try {
      if (strangers.isIgnored(request.sender)) return undefined;
      if (request.deliveryId && !deliveries.isFirst(`${request.place.channel} ${request.deliveryId}`, clock.now()))
        return undefined;
      const role = users.roleOf(request.sender);
      const read = role ? withPastedFile(request, forms.get(request), registry) : request;
      const context: RequestContext = { request: read, role, given: {} };
      if (context.role) names.remember(request.sender);
      const response = await this.#handle(context).catch((error: unknown) => errors.reply(context, error));
      return response && (await this.#finish(context, response));
    } catch (error) {
      log.error({ err: error }, 'A request could not be recorded');
      return {
        outcome: 'failed',
        message: redactor.maskMessage({ ...crashReply(error), buttons: undefined, form: undefined }),
      };
    }
  }

  suggest(sender: Sender, { command: name, args = {} }: Invocation, argument: string): string[] {
    const command = this.#permitted(sender, name);
    return command && this.dependencies.users.roleOf(sender) ? suggestions(command, args, argument).slice(0, 25) : [];
  }

  form(sender: Sender, id: string): StoredForm | undefined {
    const action = this.dependencies.actions.find(id);
    if (action?.kind !== 'form' || (action.owner ?? sender.id) !== sender.id) return undefined;
    return this.#permitted(sender, action.command) && { id, fields: action.fields };
  }

  async #handle(context: RequestContext): Promise<DraftResponse | undefined> {
    const { registry, reader, forms } = this.dependencies;
    const { input } = context.request;
    if (input.kind === 'press') return this.#handlePress(context, input);
    const form = forms.get(context.request);
    if (form && answersForm(context.request, registry)) return this.#handleTypedAnswer(context, form, input);
    if (input.kind === 'command') return this.#run(context, registry.named(input.command), () => input.args ?? {});
    const match = reader.read(context, input.text);
    context.words = match?.rest;
    return match && this.#run(context, match.command, () => ({ ...bind(match.command, match.rest), ...input.values }));
  }

  #handleTypedAnswer(context: RequestContext, form: OpenForm, input: Input): Promise<DraftResponse> {
    context.from = form.from;
    context.source = { messageId: form.messageId, pressed: false };
    if (input.kind !== 'text' || CANCEL.test(input.text)) return this.dependencies.navigator.cancel(context);
    context.sensitive = asksSecret(form);
    return this.#answer(context, form, input.text, (command) => parseFormAnswer(form, command, input.text));
  }

  async #handlePress(
    context: RequestContext,
    { id, messageId, values = {} }: Input & { kind: 'press' },
  ): Promise<DraftResponse> {
    const { actions, registry, forms, decisions, navigator } = this.dependencies;
    const action = actions.find(id);
    if (!action) throw new Refusal('not-found', 'That button no longer works. Send the command again.');
    if (action.kind === 'decide') return decisions.decide(context, action.approval, action.approve);
    if (action.kind === 'preview') return decisions.turnPage(context, action.approval, action.page);
    locate(context, action.kind === 'search' ? { inPlace: true } : action, messageId);
    if (action.kind === 'search') return navigator.askSearch(context, action.list);
    if (action.kind === 'cancel') return navigator.cancel(context);
    const openForm = forms.get(context.request)?.id;
    if (action.kind === 'form') {
      context.mayBeSlip = id !== openForm;
      const filled = action.fields.flatMap(({ name }) => (values[name] ? [[name, values[name]]] : []));
      const [typed = ''] = Object.values(values);
      return this.#answer(context, action, typed, () => ({ ...action.args, ...Object.fromEntries(filled) }));
    }
    const { args = {}, page, filter, ask, previews } = action;
    const command = registry.named(action.command);
    // A press that is going to be refused must not use the button up.
    const fresh = permits(context.role, command.role) && actions.takeIfFresh(id, openForm);
    // With no arguments, as in a menu, a button's label does not say what it would act on.
    context.mayBeSlip = previews || !fresh || Object.keys(args).length === 0;
    Object.assign(context, { page, filter, ask, freeText: previews });
    return this.#run(context, command, () => args);
  }

  async #answer(
    context: RequestContext,
    form: FormAction,
    typed: string,
    read: (command: Command) => RawArguments,
  ): Promise<DraftResponse> {
    const { registry, navigator, errors, redactor } = this.dependencies;
    if (isSearch(form)) {
      // A filter is stored in the buttons of its list.
      context.sensitive = looksSecret(typed, context.request, registry.commands) || redactor.mask(typed) !== typed;
      refuseIfExposed(context);
      if (context.sensitive) throw new Refusal('usage', 'That looks like a secret, so it was not searched for.');
      return navigator.search(context, typed);
    }
    const command = registry.named(form.command);
    context.answersForm = true;
    return this.#run(context, command, () => read(command)).catch((error: unknown) =>
      errors.reply(context, error, form),
    );
  }

  async #run(context: RequestContext, command: Command, read: () => RawArguments): Promise<DraftResponse> {
    context.command = command;
    context.given = read();
    const other = command.delegate?.(context.given, { role: context.role, place: context.request.place });
    if (other) return this.#run(context, this.dependencies.registry.named(other.command), () => other.args ?? {});
    // Telegram turns each /word in a message into a link that sends it.
    context.mayBeSlip ||= !verbOf(command) && Object.keys(context.given).length === 0;
    context.sensitive ||= givesSecret(context, command);
    refuseIfExposed(context);
    authorise(context, command.role, `/${command.name}`);
    if (command.arguments.some(({ mentions }) => mentions))
      for (const one of context.request.mentioned ?? []) this.dependencies.names.remember(one);
    return this.dependencies.runner.run(context, command);
  }

  async #finish(context: RequestContext, draft: DraftResponse): Promise<Response> {
    const { forms, navigator, auditor, users, subscriptions, strangers, redactor } = this.dependencies;
    const { request, sensitive } = context;
    const { sender, place } = request;
    const {
      outcome,
      message: { form },
    } = draft;
    // A tap on someone else's question leaves one's own open.
    if (outcome !== 'denied' || request.input.kind !== 'press') forms.set(request, form?.id);
    auditor.end(context, draft);
    const placed = await navigator.place(context, draft, users.roleOf(sender));
    if (users.admins().find((admin) => admin.startsWith(`${place.channel}:`)) === sender.id)
      placed.message.footer = details(placed.message.footer, subscriptions.onAdminMessage(place, sender.id));
    const onShown = form ? (messageId: string) => forms.shownIn(request, form.id, messageId) : draft.onShown;
    const data = redactor.maskAll(draft.data);
    await yieldIfMany(draft.message.rows?.length ?? 0);
    return {
      ...placed,
      screen: draft.kind === 'screen' || draft.kind === 'question',
      outcome,
      data,
      sensitive,
      onShown,
      quiet: strangers.isExceeded(context),
    };
  }

  #permitted(sender: Sender, name: string): Command | undefined {
    return this.commands.find(
      (command) => command.name === name && permits(this.dependencies.users.roleOf(sender), command.role),
    );
  }
}

/** A path starts with a slash too, so only a known command abandons an open form. */
function answersForm({ input, place, repliesToBot, attachments }: Request, registry: CommandRegistry): boolean {
  if (input.kind !== 'text') return input.kind === 'command' && input.command === 'cancel';
  if (CANCEL.test(input.text)) return true;
  if (input.text.trimStart().startsWith('/')) return !registry.startsWithNoun(input.text);
  // A bot that is an admin of a group, as pinning needs, receives all of its talk.
  return place.private || repliesToBot === true || Boolean(attachments?.length);
}

/** Notes where a pressed button is. In a shared chat, a stranger's tap must not take a screen away from its reader. */
function locate(context: RequestContext, location: ButtonLocation, messageId: string | undefined): void {
  const { role, request } = context;
  refuseIfAnothers(location, request.sender);
  if (!role && !location.owner && !request.place.private) return;
  context.from = location.from;
  if (location.inPlace) context.source = { messageId, pressed: true };
}
