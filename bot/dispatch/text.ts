import { type Command, nounOf } from '../../core/chat/command.ts';
import { splitWords, type Word } from '../../core/chat/command-line.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { looksSecret } from '../../core/chat/secret-detection.ts';
import { Refusal } from '../../core/errors.ts';
import type { Button } from '../../core/reply.ts';
import type { HostSearchResult } from '../../core/routing/host-search.ts';
import { bind } from './arguments.ts';
import type { RequestContext } from './context.ts';
import { storableArguments } from './corrections.ts';
import type { CommandMatch, CommandRegistry } from './registry.ts';
import { refuseIfExposed } from './secrets.ts';

/** Works out which command a line of text asks for, be it a command line or free text. */
export class TextReader {
  constructor(
    private readonly registry: CommandRegistry,
    private readonly searchHosts: (message: string) => HostSearchResult | undefined,
  ) {}

  /** Returns nothing for talk in a group that is not meant for the bot. */
  read(context: RequestContext, text: string): CommandMatch | undefined {
    const { request } = context;
    const slashed = text.trimStart().startsWith('/');
    if (!slashed && !request.place.private) return this.#readGroupTalk(context, text);
    context.sensitive = looksSecret(text, request, this.registry.commands);
    refuseIfExposed(context);

    const spoken = !slashed && isInteractive(request.place);
    const words = spoken ? wordsOfSentence(text) : splitWords(isInteractive(request.place) ? text : asReleased(text));
    const exact = this.registry.find(words);
    const match = exact ?? this.registry.findLoosely(words);
    if (match && !spoken) return match;
    // At the console the slash is optional, and a stranger's claim has nothing to preview.
    const isCommandLine = (exact && !request.place.capabilities) || match?.command.role === 'anyone';
    context.freeText = context.mayBeSlip = spoken && !isCommandLine;
    if (match && (fits(match) || (isCommandLine && !match.command.readOnly))) return match;

    const verbs = this.registry.verbsOf(words);
    if (!match && words.length === 1 && verbs[0]) return this.#menu(context, verbs[0], verbs);
    const likely = this.registry.likely(words);
    // A command with a typo names its host too.
    const found = slashed && likely && 'command' in likely ? undefined : this.#search(context, text);
    const meant = this.#open(context, found) ?? match;
    if (meant) return meant;
    throw this.#unknown(context, likely, found, spoken);
  }

  #readGroupTalk(context: RequestContext, text: string): CommandMatch | undefined {
    const { request, role } = context;
    // A command that was typed without its slash is not run, but it may hold a secret.
    if (role && this.registry.startsWithNoun(text) && text.includes('=')) {
      context.sensitive = looksSecret(text, request, this.registry.commands);
      refuseIfExposed(context);
    }
    const found = request.repliesToBot ? this.#search(context, text) : undefined;
    return found && 'domain' in found ? this.#open(context, found) : undefined;
  }

  /** A stranger must not learn which hosts there are. */
  #search({ role, request, sensitive }: RequestContext, text: string): HostSearchResult | undefined {
    return role && isInteractive(request.place) && !sensitive ? this.searchHosts(text) : undefined;
  }

  #open(context: RequestContext, found: HostSearchResult | undefined): CommandMatch | undefined {
    if (!found || 'likely' in found) return undefined;
    if ('domain' in found) return { command: this.registry.named('host show'), rest: [{ value: found.domain }] };
    context.filter = found.part;
    return { command: this.registry.named('host list'), rest: [] };
  }

  #menu({ request }: RequestContext, first: Command, verbs: readonly Command[]): CommandMatch {
    if (isInteractive(request.place)) return { command: this.registry.named('help'), rest: [{ value: nounOf(first) }] };
    throw new Refusal(
      'usage',
      ['The verb is missing.', ...verbs.map(({ name, help }) => `/${name}: ${help}`)].join('\n'),
    );
  }

  /** Repeats none of what was typed: a stray line may be a secret. */
  #unknown(
    { sensitive }: RequestContext,
    likely: ReturnType<CommandRegistry['likely']>,
    found: HostSearchResult | undefined,
    spoken: boolean,
  ): Refusal {
    const cause = spoken ? 'That names no host or command.' : 'There is no such command.';
    const offer = (button: Button): Refusal =>
      new Refusal('usage', `${cause} Did you mean ${button.label}?`, [{ ...button, style: 'primary' }]);
    if (found && 'likely' in found)
      return offer({ label: found.likely, command: 'host show', args: { domain: found.likely } });
    if (likely && 'noun' in likely)
      return offer({ label: `/${likely.noun}`, command: 'help', args: { command: likely.noun } });
    const args = likely && !sensitive ? storableArguments(likely.command, likely.rest) : undefined;
    // A sentence that merely starts like a command was not meant as one.
    if (likely && (args || !spoken))
      return offer({ label: `/${likely.command.name}`, command: likely.command.name, args });
    return new Refusal('usage', `${cause} See /help.`, [
      { label: 'Hosts', command: 'host list' },
      { label: 'Help', command: 'help' },
    ]);
  }
}

/** Scripts were written when `/start` was another name for `/help`. */
function asReleased(text: string): string {
  return text.replace(/^\s*\/?start(?=\s|$)/i, '/help');
}

/** In a sentence, a quote need not be closed. */
function wordsOfSentence(text: string): Word[] {
  try {
    return splitWords(text);
  } catch (error) {
    if (text.includes('=')) throw error;
    return splitWords(text.replace(/["'“”„«»‘’‚]/g, ' '));
  }
}

/** Whether the command has a place for every word, unlike `status` in "status of jellyfin". */
function fits({ command, rest }: CommandMatch): boolean {
  try {
    bind(command, rest);
    return true;
  } catch {
    return rest.some(({ key }) => key !== undefined);
  }
}
