import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { canHaveBody, isBlock, responseBody, responseStatus } from '../../core/model/routes.ts';
import { routePath } from '../../core/model/values/path.ts';
import { setAnswer } from '../../core/routing/routes.ts';
import { wholeNumber } from '../../core/text/values.ts';
import { inWords, knownHost, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { otherWaysNote } from '../security/other-ways-note.ts';

export const routeRespond = (changes: Changes): Command =>
  command({
    name: 'route respond',
    help: 'Give a fixed answer at a path of a host, or block it',
    role: 'operator',
    args: {
      domain: knownHost(changes),
      path: { schema: routePath, help: 'The prefix, such as /admin or /robots.txt', question: 'Which path?' },
      status: {
        schema: wholeNumber(200, 599).pipe(responseStatus),
        help: 'From 400 up it blocks the path, and only an admin can lift that',
        question: 'Which status should it answer with?',
        complete: () => ['200', '403', '404'],
        describe: inWords({ 200: '200 OK', 403: '403 Forbidden', 404: '404 Not found' }),
      },
      body: optional({
        schema: responseBody,
        help: 'The text to answer with, sent exactly as typed',
        label: 'Text',
        question: 'What should it say?',
      }),
    },
    async run({ domain, path, status, body = '' }, { origin }) {
      const response = { path, status, body };
      const applied = await changes.apply(setAnswer(domain, response), origin);
      if (isBlock(response))
        return changed(applied, `Blocked ${domain}${path} with ${status}`, otherWaysNote(applied.state, domain, path));
      const args = { domain, path, status: String(status) };
      return changed(applied, `Set a fixed answer for ${domain}${path}`, {
        buttons: canHaveBody(status) ? [{ label: 'Set its text', command: 'route respond', args, ask: 'body' }] : [],
      });
    },
  });
