import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { groupBy } from '../../core/collections.ts';
import { isLocal } from '../../core/crowdsec/api.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import { banRow, CHECK_BUTTON, unbanButton } from '../../core/crowdsec/messages.ts';
import { parseRange, rangeCovers } from '../../core/model/values/ranges.ts';
import { count, isoTime, sentences } from '../../core/text/format.ts';
import { parsedBy } from '../../core/text/values.ts';
import { optionalPositional } from '../arguments.ts';
import { refuseIfStopped, withSwitchNote } from '../crowdsec/switch.ts';

const MAX_LISTED = 500;

export const banList = (source: StateSource, bans: Bans, clock: Clock): Command =>
  command({
    name: 'ban list',
    help: 'List the bans made here, newest first, or look an address up',
    role: 'viewer',
    readOnly: true,
    available: () => bans.working,
    args: {
      range: optionalPositional({
        schema: parsedBy(parseRange),
        help: "An address to look up, in the community's lists too",
        label: 'Address',
        question: 'Which address do you want to look up?',
      }),
    },
    async run({ range }) {
      refuseIfStopped(bans);
      const { bans: all, stale } = await bans.all();
      const found = all.filter(range ? (ban) => rangeCovers(ban.range, range) : isLocal);
      const listed = found.toSorted((a, b) => b.id - a.id).slice(0, MAX_LISTED);
      const shared = range ? 0 : all.length - found.length;
      return {
        data: { bans: listed.map((ban) => ({ ...ban, until: isoTime(ban.until) })), total: all.length, stale },
        reply: withSwitchNote(source, {
          status: stale ? 'warning' : 'info',
          title: range
            ? `${range} is ${found.length > 0 ? 'banned' : 'not banned'}`
            : found.length > 0
              ? count(found.length, 'ban')
              : 'No bans made here',
          text: stale ? 'CrowdSec does not answer, so this is the list as last seen.' : undefined,
          rows: [...groupBy(listed, (ban) => ban.range)].map(([banned, same]) => ({
            ...banRow(banned, same, clock.now()),
            button: stale ? undefined : unbanButton(banned, `Unban ${banned}`),
          })),
          footer: sentences(
            found.length > listed.length && `These are the newest ${MAX_LISTED}.`,
            shared > 0 && `${count(shared, 'more comes', 'more come')} from the community's lists.`,
          ),
          buttons: stale
            ? [CHECK_BUTTON]
            : [
                { label: 'Ban an address', command: 'ban add' },
                { label: 'Look one up', command: 'ban list', ask: 'range' },
              ],
        }),
      };
    },
  });
