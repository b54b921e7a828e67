import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { inKeyOrder } from '../../core/collections.ts';
import { isInWindow } from '../../core/model/window.ts';
import { count, details, timeZone } from '../../core/text/format.ts';

export const windowList = (source: StateSource, clock: Clock): Command =>
  command({
    name: 'window list',
    help: 'List the quiet windows',
    role: 'viewer',
    readOnly: true,
    run() {
      const windows = inKeyOrder(source.state.window).map((window) => ({
        ...window,
        active: isInWindow(window, clock.now()),
      }));
      const rows = windows.map(({ subject, days, from, to, active }, index) => ({
        text: `${index + 1}. ${subject}`,
        button: { label: `Remove ${index + 1}`, command: 'window remove', args: { subject, days, from } },
        detail: details(days, `${from} to ${to}`, active && 'in force now'),
      }));
      return {
        data: { windows },
        reply: {
          status: 'info',
          title: count(rows.length, 'quiet window'),
          rows,
          footer: `Times are in ${timeZone()}.`,
          buttons: [{ label: 'Add a window', command: 'window add' }],
        },
      };
    },
  });
