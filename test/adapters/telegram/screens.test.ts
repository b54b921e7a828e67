import { describe, expect, test } from 'vitest';
import { eventually } from '../../support/servers.ts';
import { done, note, startBot } from './harness.ts';

const buttons = [{ id: 'next', label: 'Next' }];
const screen = (title, rest = {}) => ({ ...done(title, { buttons, ...rest }), replaces: true, screen: true });
const longRows = Array.from({ length: 15 }, (_, index) => ({ text: `host-${index}`, detail: 'word '.repeat(30) }));

/** Only the header of a PNG, which is all that the stand-in reads. */
function chart(width = 800, height = 400) {
  const bytes = Buffer.alloc(24, '\x89PNG', 'latin1');
  bytes.writeUInt32BE(width, 16);
  bytes.writeUInt32BE(height, 20);
  return { files: [{ name: 'chart.png', bytes }] };
}

/** A chat in which each step gets the response that the test gives it, and is over once that has been shown. */
async function startChat(room?: number) {
  let next;
  const bot = await startBot(() => next);
  const ann = bot.telegram.person(1001, room);
  const step = (response, act) =>
    new Promise<string>((onShown) => {
      next = { ...response, onShown };
      act();
    });
  return {
    ...bot,
    messages: ann.messages,
    say: (response) => step(response, () => ann.say('/start')),
    tap: (response) => step(response, () => ann.press(ann.messages.at(-1), 'Next')),
  };
}

describe('an earlier message', () => {
  test('turns into its screen after the record is posted, or loses its buttons', async () => {
    const { say, tap, messages } = await startChat();
    const id = await say(screen('How long?'));
    const record = await tap({ ...done('Started', { buttons }), earlier: { id, message: note('Card', { buttons }) } });
    await say({ ...done('Answered'), earlier: { id: record } });
    await eventually(() =>
      expect(messages).toMatchObject([
        { id, text: '✅ Card', buttons: ['Next'] },
        { id: record, text: '✅ Started', buttons: [] },
        { text: '✅ Answered' },
      ]),
    );
  });

  test('that is gone costs nothing, and does not come back', async () => {
    const { say, messages, platform } = await startChat();
    await say({ ...done('Started'), earlier: { id: '999', message: note('Card') } });
    await say({ ...done('Answered'), earlier: { id: '999' } });
    await platform.stop();
    expect(messages.map(({ text }) => text)).toEqual(['✅ Started', '✅ Answered']);
  });

  test('that is a picture is replaced by its text', async () => {
    const { say, messages } = await startChat();
    const id = await say(screen('Uptime', chart()));
    await say({ ...done('Started'), earlier: { id, message: note('Card') } });
    await eventually(() => expect(messages).toMatchObject([{ text: '✅ Started' }, { text: '✅ Card', silent: true }]));
  });
});

test('a long screen stays in its one message, but a long record is not shortened', async () => {
  const { say, tap, messages } = await startChat();
  const rows = [...longRows, ...longRows];
  const id = await say(screen('Home'));
  await tap(screen('Hosts', { rows }));
  expect(messages).toMatchObject([{ id, buttons: ['Next'] }]);
  await tap({ ...screen('Imported', { rows }), screen: false });
  expect(messages.flatMap(({ text }) => text.match(/word/g))).toHaveLength(900);
});

test('in a group, a tap that has to wait says for how long, and an alert does not wait', async () => {
  const { say, tap, messages, telegram, platform, clock } = await startChat(77);
  let now = 0;
  clock.now = () => now;
  await say(screen('Home'));
  for (let page = 1; page < 15; page++) await tap(screen(`Page ${page}`));
  expect(telegram.toasts).toEqual([]);

  now = 20_200;
  const waiting = tap(screen('Page 15'));
  await eventually(() => expect(telegram.toasts).toEqual([expect.stringContaining('comes in 40 s')]));
  await platform.send('-77', note('Down'), { nonce: 'n' });
  expect(messages).toMatchObject([{ text: '✅ Page 14' }, { text: '✅ Down' }]);
  now = 61_000;
  await waiting;
  expect(messages[0].text).toBe('✅ Page 15');
});

describe('a picture', () => {
  test('is a photo with a caption and buttons, and text and photos replace each other', async () => {
    const { say, tap, messages, called } = await startChat();
    const id = await say(screen('Card'));
    await tap(screen('Day', chart()));
    expect(messages).toMatchObject([{ id, media: 'photo', text: '✅ Day', buttons: ['Next'], ...chart() }]);
    await tap(screen('Week', chart(900)));
    expect(messages).toMatchObject([{ id, media: 'photo', text: '✅ Week', ...chart(900) }]);
    const last = await tap(screen('Card'));
    expect(messages).toMatchObject([{ id: last, text: '✅ Card', files: [], buttons: ['Next'], silent: true }]);
    expect(called('editMessageText')).toEqual([]);
  });

  test('that is too old to delete loses its buttons', async () => {
    const { say, tap, messages, telegram } = await startChat();
    await say(screen('Day', chart()));
    telegram.age(1001);
    await tap(screen('Card'));
    expect(messages.map(({ buttons }) => buttons)).toEqual([[], ['Next']]);
  });

  test('with too long a caption goes on below it, and the next tap leaves one message', async () => {
    const { say, tap, messages } = await startChat();
    await say(screen('Card'));
    for (const title of ['Day', 'Week']) {
      const id = await tap(screen(title, { rows: longRows, ...chart() }));
      expect(messages).toMatchObject([
        { media: 'photo', buttons: [] },
        { id, buttons: ['Next'] },
      ]);
      expect(messages.flatMap(({ text }) => text.match(/word/g))).toHaveLength(450);
    }
    await tap(screen('Card'));
    expect(messages).toMatchObject([{ text: '✅ Card' }]);
  });

  test('that is too narrow for a photo is a document with the same caption', async () => {
    const { say, tap, messages } = await startChat();
    const id = await say(screen('All', chart(400, 9000)));
    expect(messages).toMatchObject([{ media: 'document', text: '✅ All', buttons: ['Next'] }]);
    await tap(screen('Day', chart()));
    await tap(screen('All again', chart(4000, 7000)));
    expect(messages).toMatchObject([{ id, media: 'document', text: '✅ All again' }]);
  });

  test('that the chat does not take leaves the text, which says so', async () => {
    const { say, tap, messages, telegram } = await startChat();
    telegram.forbidFiles(1001);
    const id = await say(screen('Card'));
    await tap(screen('Day', chart()));
    expect(messages).toMatchObject([{ id, text: expect.stringMatching(/Day\n.*chart.png could not be sent/) }]);
  });

  test('in an alert is a photo that an edit keeps in its message', async () => {
    const { platform, messages } = await startChat();
    const id = await platform.send('1001', note('Board', chart()), { nonce: 'n' });
    await platform.edit('1001', id, note('Newer', { rows: longRows, ...chart(900) }));
    expect(messages).toMatchObject([{ id, media: 'photo', text: expect.stringMatching(/Newer/), ...chart(900) }]);
  });
});
