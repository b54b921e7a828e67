import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { CHECK_BUTTON } from '../../core/crowdsec/messages.ts';
import { messageOf } from '../../core/errors.ts';
import { inForce, setSwitch, switchLabel } from '../../core/model/switch.ts';
import { localTime, onOff, sentences } from '../../core/text/format.ts';
import { duration, milliseconds } from '../../core/text/values.ts';
import { describeDuration, onOrOff, option } from '../arguments.ts';
import { changed } from '../change.ts';
import { masterNote, switchNote } from './switch-note.ts';
import { knownSwitch } from './switches.ts';

export const securitySet = (changes: Changes, crowdsec: CrowdSec, clock: Clock): Command =>
  command({
    name: 'security set',
    help: 'Turn a protection on or off. Its settings are kept',
    role: 'admin',
    args: {
      switch: knownSwitch,
      state: {
        ...onOrOff('Its new position'),
        label: 'Turn it',
        question: 'On or off?',
        offers: (given) => (given.switch === 'crowdsec' && crowdsec.coverageProblem() ? ['off'] : ['on', 'off']),
      },
      for: {
        ...option(duration('1s', '7d'), 'Go back after this long, unless someone presses Keep'),
        label: 'How long',
        question: 'For how long?',
        complete: () => ['15m', '1h', '4h', '1d'],
        describe: describeDuration,
      },
    },
    async run({ switch: name, state: on, for: length }, { origin, progress }) {
      const applied = await changes.apply(
        setSwitch(name, on, length ? clock.now() + milliseconds(length) : undefined),
        origin,
      );
      const until = applied.state.switch.get(name)?.until;
      const startsCrowdSec = on && (name === 'crowdsec' || name === 'all') && inForce(applied.state, 'crowdsec');
      const starting = (): void => progress({ status: 'info', title: 'CrowdSec is starting…' });
      const startError = startsCrowdSec ? await crowdsec.ready(starting).then(() => undefined, messageOf) : undefined;
      const note = !on
        ? {}
        : name === 'all'
          ? masterNote(applied.state, !crowdsec.coverageProblem())
          : switchNote(applied.state, name);
      const keep = {
        label: 'Keep',
        style: 'primary',
        command: 'security set',
        args: { switch: name, state: onOff(on) },
      } as const;
      const result = changed(applied, `${switchLabel(name)}: ${onOff(on)}`, {
        ...note,
        rows: [],
        text: sentences(
          note.text,
          until ? `It goes back ${onOff(!on)} at ${localTime(until)}, unless someone presses Keep.` : undefined,
        ),
        buttons: [...(until ? [keep] : []), ...(note.buttons ?? [])],
      });
      if (!startError) return result;
      return {
        ...result,
        failed: true,
        reply: {
          ...result.reply,
          status: 'error',
          title: 'CrowdSec is switched on, but did not come up',
          text: startError,
          buttons: [CHECK_BUTTON, ...(result.reply.buttons ?? [])],
        },
      };
    },
  });
