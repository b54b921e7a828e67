import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument, Caller } from '../../core/chat/command.ts';
import { domainName } from '../../core/model/values/domain.ts';
import { REDIRECT_CODES, redirectUrl } from '../../core/model/values/redirect.ts';
import type { Reply } from '../../core/reply.ts';
import { redirectsOf } from '../../core/routing/hosts.ts';
import { choice, onOrOff, optional } from '../arguments.ts';

export const redirectOptions = {
  url: {
    schema: redirectUrl,
    help: 'Where to, such as https://example.com',
    label: 'URL',
    question: 'Where should visitors be sent?',
  },
  code: {
    ...optional(choice(REDIRECT_CODES.map(String), 'Browsers remember 301 and 308, even after an undo. Default: 302')),
    label: 'Status code',
    question: 'Which status should it answer with?',
  },
  keep_path: {
    ...optional(onOrOff('Off sends everyone to exactly that URL. Default: on')),
    label: 'Keep the path',
    question: "Should a visitor's path be kept?",
  },
} satisfies Record<string, Argument>;

export function knownRedirect(source: StateSource): Argument<string> {
  return {
    schema: domainName,
    help: 'The domain that redirects',
    label: 'Redirect',
    question: 'Which redirect?',
    complete: () => redirectsOf(source.state).map(({ domain }) => domain),
  };
}

/** No path can go after a query or a fragment. */
export function exactUrlQuestion(
  url: string | undefined,
  { invocation: { command, args } }: Caller,
): Reply | undefined {
  if (!url || !/[?#]/.test(url)) return undefined;
  return {
    status: 'info',
    title: 'Send everyone to exactly that URL?',
    text: "It has a ? or a #, so a visitor's path cannot be added to it.",
    buttons: [{ label: 'Yes, exactly there', style: 'primary', command, args: { ...args, keep_path: 'off' } }],
  };
}
