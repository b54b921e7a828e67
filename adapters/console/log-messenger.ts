import type { Messenger } from '../../core/chat/platform.ts';
import type { Log } from '../../core/log.ts';

/** Stands in for the console when there is no terminal: alerts go to the log. */
export function logMessenger(log: Log): Messenger {
  return {
    channel: 'console',
    async send(_chat, { status, title, text, fields, rows }, { nonce }) {
      log[status === 'error' || status === 'warning' ? 'warn' : 'info']({ alert: { text, fields, rows } }, title);
      return nonce;
    },
    // A log line cannot be changed, and whatever matters in an edit also comes as a message.
    edit: () => Promise.resolve(),
  };
}
