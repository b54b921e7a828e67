import type { Boards } from '../../core/alerts/boards.ts';
import { type Command, command, type Result } from '../../core/chat/command.ts';
import type { Place } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import { sentences } from '../../core/text/format.ts';
import { onOrOff, optionalPositional } from '../arguments.ts';

const POSTED = {
  pinned: { status: 'ok', title: 'The board is up, and pinned' },
  unpinned: { status: 'ok', title: 'The board is up, but not pinned' },
  waiting: { status: 'info', title: 'The board is on its way' },
} as const;

export const board = (boards: Boards): Command =>
  command({
    name: 'board',
    help: 'Pin a message in this chat that always shows how things are',
    role: 'operator',
    confirm: 'never',
    available: ({ place }) => place.capabilities !== undefined,
    args: { state: optionalPositional(onOrOff('On posts it, or moves it down. Off closes it. Default: on')) },
    async run({ state: on = true }, { place, sender }): Promise<Result> {
      if (!place.capabilities)
        throw new Refusal(
          'conflict',
          'A board is a message in a chat. Ask for it in the Discord or Telegram chat that you mean.',
        );
      if (!on) {
        const title = boards.close(place) ? 'The board is closed' : 'This chat has no board';
        return {
          reply: {
            status: 'info',
            title,
            buttons: [{ label: 'Post a board', command: 'board', args: { state: 'on' } }],
          },
        };
      }
      refuseIfUnwritable(place);
      const posting = await boards.open(place, sender.id);
      if (posting.outcome === 'refused')
        throw new Refusal('conflict', `This chat refused the board: ${posting.reason}`);
      return {
        reply: {
          ...POSTED[posting.outcome],
          text: sentences(
            posting.outcome === 'unpinned' && 'The bot may not pin messages here. You can pin it yourself.',
            posting.outcome === 'waiting' && 'It will be pinned if the bot may pin messages here.',
            'It changes when things do, without a sound.',
            !place.private && 'Everyone in this chat can read it.',
          ),
          buttons: [{ label: 'Close the board', command: 'board', args: { state: 'off' } }],
        },
      };
    },
  });

function refuseIfUnwritable({ name, missingPermissions = [] }: Place): void {
  if (missingPermissions.length > 0)
    throw new Refusal('conflict', `The bot cannot post in ${name}. Give it ${missingPermissions.join(' and ')} there.`);
}
