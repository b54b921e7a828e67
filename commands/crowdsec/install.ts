import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { CURATED_PRESETS } from '../../core/crowdsec/curated.ts';
import type { Presets } from '../../core/crowdsec/presets.ts';
import { count, sentences, shortList } from '../../core/text/format.ts';
import { shortText } from '../../core/text/values.ts';
import { withSwitchNote } from './switch.ts';

export const crowdSecInstall = (source: StateSource, presets: Presets): Command =>
  command({
    name: 'crowdsec install',
    help: 'Install a preset in the managed CrowdSec, or change nothing if it does not work',
    role: 'admin',
    confirm: 'slip',
    available: () => presets.installable,
    args: {
      preset: {
        schema: shortText(100),
        help: "A curated preset, or one of the hub's collections",
        question: 'Which preset should be installed?',
        complete: () => CURATED_PRESETS.keys(),
      },
    },
    async run({ preset }, { progress }) {
      progress({ status: 'info', title: `Installing ${preset}…` });
      const { added: rules, warning } = await presets.install(preset);
      const added = rules.map(({ name }) => name);
      return {
        data: { preset, added, warning: warning ?? null },
        reply: withSwitchNote(source, {
          status: warning ? 'warning' : 'ok',
          title: added.length > 0 ? `Installed ${preset}` : `${preset} is installed already`,
          text: sentences(added.length > 0 && `It added ${count(added.length, 'rule')}: ${shortList(added)}.`, warning),
          back: { command: 'crowdsec presets' },
        }),
      };
    },
  });
