import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { refuseTooWide, riskOf } from '../../core/crowdsec/ban-ranges.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import { unbanButton } from '../../core/crowdsec/messages.ts';
import { parseRange } from '../../core/model/values/ranges.ts';
import { duration, milliseconds, parsedBy, shortText } from '../../core/text/values.ts';
import { describeDuration, option } from '../arguments.ts';
import { refuseIfStopped, withSwitchNote } from '../crowdsec/switch.ts';

export const banAdd = (source: StateSource, bans: Bans): Command =>
  command({
    name: 'ban add',
    help: 'Turn an address or a range away from every host',
    role: 'admin',
    confirm: 'slip',
    available: () => bans.working,
    args: {
      range: {
        schema: parsedBy(parseRange),
        help: 'An address or a range, such as 203.0.113.7 or 203.0.113.0/24',
        label: 'Address',
        question: 'Which address should be banned?',
      },
      duration: {
        ...option(duration('1s', '3650d'), 'How long, such as 30m or 7d. Default: 4h'),
        complete: () => ['1h', '4h', '1d', '7d', '30d'],
        label: 'How long',
        question: 'For how long?',
        describe: describeDuration,
      },
      reason: { ...option(shortText(200), 'Why, for whoever reads the list'), question: 'Why is it banned?' },
    },
    approval({ range }) {
      refuseTooWide(range);
      const risk = riskOf(range);
      return risk ? { bindings: [range], reply: { status: 'warning', title: `Ban ${range}?`, text: risk } } : undefined;
    },
    async run({ range, duration = '4h', reason }, { origin }) {
      refuseIfStopped(bans);
      const why = reason || `Banned by ${origin.by}`;
      await bans.add(range, milliseconds(duration), why);
      return {
        data: { range, duration, reason: why },
        reply: withSwitchNote(source, {
          status: bans.lag ? 'warning' : 'ok',
          text: bans.lag,
          title: `Banned ${range} for ${describeDuration(duration)}`,
          buttons: [
            unbanButton(range),
            { label: 'Ban for longer', command: 'ban add', args: { range }, ask: 'duration' },
          ],
          back: { command: 'ban list' },
        }),
      };
    },
  });
