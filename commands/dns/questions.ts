import type { ProviderCredentials } from '../../core/certificates/dns-credentials.ts';
import type { DnsProvider, ProviderField } from '../../core/certificates/dns-providers.ts';
import type { Caller } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { type Cancel, type Clock, MINUTE } from '../../core/clock.ts';
import type { Form, Reply } from '../../core/reply.ts';
import { sentences } from '../../core/text/format.ts';

const ANSWERS_KEPT_FOR = 15 * MINUTE;

/**
 * Gathers a provider's credentials where a form cannot hold them all. The earlier answers wait in memory only, so after
 * a restart they are asked for again.
 */
export class CredentialQuestions {
  readonly #waiting = new Map<string, { answers: ProviderCredentials; cancelTimer: Cancel }>();

  constructor(private readonly clock: Clock) {}

  first(provider: DnsProvider, configured: boolean, caller: Caller): Reply {
    this.#take(provider, caller);
    const [field] = provider.fields;
    return field && isOneAtATime(provider, caller)
      ? askForOne(provider, field)
      : askForAll(provider, configured, caller);
  }

  /** The next question, or all the credentials once there is none left. */
  answer(
    provider: DnsProvider,
    typed: ProviderCredentials,
    caller: Caller,
  ): { question: Reply } | { credentials: ProviderCredentials } {
    if (!caller.answersForm || !isOneAtATime(provider, caller)) return { credentials: typed };
    const answers = { ...this.#take(provider, caller), ...typed };
    const next = provider.fields.find(({ key, required }) => required && !answers[key]);
    if (!next) return { credentials: answers };
    const key = keyOf(provider, caller);
    this.#waiting.set(key, {
      answers,
      cancelTimer: this.clock.after(ANSWERS_KEPT_FOR, () => this.#waiting.delete(key)),
    });
    return { question: askForOne(provider, next) };
  }

  #take(provider: DnsProvider, caller: Caller): ProviderCredentials | undefined {
    const key = keyOf(provider, caller);
    const waiting = this.#waiting.get(key);
    waiting?.cancelTimer();
    this.#waiting.delete(key);
    return waiting?.answers;
  }
}

function keyOf({ name }: DnsProvider, { sender, place }: Caller): string {
  return `${name} ${sender.id} ${place.chat}`;
}

function isOneAtATime({ fields }: DnsProvider, { place }: Caller): boolean {
  const room = place.capabilities?.fieldsPerForm ?? 1;
  return isInteractive(place) && (room === 1 || room < fields.length);
}

function askForOne(provider: DnsProvider, field: ProviderField): Reply {
  const required = provider.fields.filter((one) => one.required);
  return {
    status: 'info',
    title: `${provider.display_name}: ${field.label}?`,
    text: `Send it as your next message. Get it at ${provider.docs_url}`,
    footer: required.length > 1 ? `Question ${required.indexOf(field) + 1} of ${required.length}` : undefined,
    form: formOf(provider, [field], false),
  };
}

function askForAll(provider: DnsProvider, configured: boolean, { place }: Caller): Reply {
  const { display_name, fields, docs_url } = provider;
  return {
    status: 'info',
    title: `${display_name}: which credentials?`,
    text: sentences(
      !isInteractive(place) && `Give them as ${fields.map(({ key }) => `${key}=…`).join(' ')}.`,
      configured && 'What you leave out is kept.',
      `Get them at ${docs_url}`,
    ),
    rows: fields.map(({ label, required }) => ({ text: required ? label : `${label} (optional)` })),
    form: formOf(provider, fields, configured),
  };
}

function formOf({ name }: DnsProvider, fields: readonly ProviderField[], mayBeEmpty: boolean): Form {
  return {
    command: 'dns set',
    args: { provider: name },
    fields: fields.map(({ key, label, required }) => ({
      name: key,
      label,
      required: required && !mayBeEmpty,
      secret: true,
    })),
  };
}
