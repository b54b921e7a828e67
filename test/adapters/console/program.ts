// A console over a scripted dispatcher, for running under a pseudo-terminal. SIGUSR2 raises an alert.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TerminalConsole } from '../../../adapters/console/console.ts';
import type { Request, Response } from '../../../core/chat/request.ts';
import { digest, digestAttachments, done, scripted } from './scripted.ts';

const terminal = new TerminalConsole({
  input: process.stdin,
  output: process.stdout,
  historyFile: 'history',
  onExit: () => process.exit(7),
});

let presses = 0;
let awaitingSecret = false;
const offer = (...labels: string[]) => labels.map((label) => ({ id: `${label}-${++presses}`, label }));
const alert = (title: string, replyTo?: string) =>
  terminal.send('console', { status: 'error', title, buttons: offer('Silence') }, { nonce: '', replyTo });
const ask = (id: string, secret: boolean) =>
  done('Which?', { form: { id, fields: [{ name: 'v', label: 'V', required: true, secret }] }, buttons: offer('Back') });

let shownIn = '';
const onShown = (id: string) => {
  shownIn = id;
};
const BROWSE = ['Next', 'Change', 'Ask', 'Delete'].map((label) => ({ id: `browse ${label}`, label }));
let page = 0;

/** A screen with what can follow it: another page, a record, a question and an approval. */
function browse(pressed: string, messageId = ''): Response {
  const screen = (message: Response): Response => ({ ...message, screen: true, replaces: true, onShown });
  const refreshed = { id: messageId, message: done('Refreshed', { buttons: BROWSE.slice(0, 1) }).message };
  if (pressed === 'browse Change') return { ...done('Changed'), earlier: refreshed };
  if (pressed === 'browse Ask') return screen(ask('form', false));
  if (pressed === 'browse Delete') {
    const buttons = [{ id: 'browse Approve', label: 'Approve' }];
    return { ...done('Delete it?', { buttons }), outcome: 'pending', onShown };
  }
  if (pressed === 'browse Approve') return { ...done('Deleted'), replaces: true };
  return screen(done(`Page ${++page}`, { text: 'one\ntwo', buttons: BROWSE }));
}

async function dispatch(request: Request): Promise<Response> {
  const { input } = request;
  await nextTurn();
  if (input.kind === 'press' && input.id.startsWith('browse')) return browse(input.id, input.messageId);
  if (input.kind === 'press') return done(`pressed ${input.id} ${Object.keys(input.values ?? {})}`.trim());
  const text = input.kind === 'text' ? input.text : '';
  if (awaitingSecret) {
    awaitingSecret = false;
    return done(await digest([Buffer.from(text)]));
  }
  switch (text.split(' ')[0]) {
    case 'browse':
      return browse('');
    case 'answer':
      return { ...done('Answered'), earlier: { id: shownIn } };
    case 'elsewhere':
      await terminal.edit('console', shownIn, done('Deleted').message);
      return done('Decided in a chat');
    case 'long':
      terminal.print('To become one, send the bot: /claim ABCD-EFGH-JKMN');
      return done('A title that is longer than the window is', {
        text: 'Open https://t.me/GatehouseBot?start=AB now',
        rows: [{ text: 'app.lan', detail: 'small print that goes on for more than a line' }],
        buttons: [
          ...offer('Add a host', 'Until I end it', 'LAN only'),
          { id: 'b', label: 'Back', group: 'navigation' },
        ],
      });
    case 'pid':
      return done(String(process.pid));
    case 'remove':
      return done('Remove it?', { buttons: offer('Approve', 'Cancel', 'Status') });
    case 'ask':
      return ask('form', false);
    case 'login':
      awaitingSecret = true;
      return ask('form', true);
    case 'late':
      return ask('expired', true);
    case 'set':
      return { ...done('Stored'), sensitive: true };
    case 'hang':
      request.progress?.({ status: 'info', title: 'Working' });
      return new Promise(() => {});
    case 'outage': {
      const id = await alert('Down');
      await terminal.edit('console', id, { status: 'error', title: 'Still down', buttons: offer('Silence') });
      await alert('Recovered', id);
      terminal.print('✅ a log line');
      return done('The answer');
    }
    case 'export':
      return done('Exported', { files: [{ name: '../hosts.yaml', bytes: Buffer.from('hosts: []') }] });
    case 'hostile':
      return done('a\x1b[2Jb\nc', { text: '\x1b]0;title\x07\n\n✅ Fake\n[9] Fake\r\u202e\x9b' });
    default:
      return done(`got ${text}`, { text: (await digestAttachments(request)).join('\n') });
  }
}

process.on('SIGUSR2', () => {
  terminal.print('probe failed');
  void alert('Down');
});
terminal.start(scripted(dispatch));
