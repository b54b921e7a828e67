import { type Command, command } from '../../core/chat/command.ts';
import { distinct } from '../../core/collections.ts';
import { isLocal } from '../../core/crowdsec/api.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import { unbanButton } from '../../core/crowdsec/messages.ts';
import { parseRange } from '../../core/model/values/ranges.ts';
import { sentences, shortList } from '../../core/text/format.ts';
import { parsedBy } from '../../core/text/values.ts';
import { refuseIfStopped } from '../crowdsec/switch.ts';

const MAX_SUGGESTED = 200;

export const banRemove = (bans: Bans): Command =>
  command({
    name: 'ban remove',
    help: 'Lift the ban of an address or a range',
    role: 'admin',
    confirm: 'always',
    available: () => bans.working && bans.known().length > 0,
    args: {
      range: {
        schema: parsedBy(parseRange),
        help: 'The address or range, as it was banned',
        label: 'Address',
        question: 'Which ban should be lifted?',
        complete: () =>
          distinct(
            bans
              .known()
              .filter(isLocal)
              .slice(-MAX_SUGGESTED)
              .map(({ range }) => range),
          ).reverse(),
      },
    },
    async run({ range }) {
      refuseIfStopped(bans);
      const wider = await bans.remove(range);
      return {
        data: { range, still_banned_by: wider },
        reply: {
          status: wider.length > 0 || bans.lag ? 'warning' : 'ok',
          title: `Unbanned ${range}`,
          text: sentences(wider.length > 0 && `It is still turned away, as part of ${shortList(wider)}.`, bans.lag),
          buttons: wider.slice(0, 3).map((outer) => unbanButton(outer, `Unban ${outer}`)),
          back: { command: 'ban list' },
        },
      };
    },
  });
