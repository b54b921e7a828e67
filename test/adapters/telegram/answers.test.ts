import { expect, test } from 'vitest';
import { eventually } from '../../support/servers.ts';
import { done, gate, note, startBot, typed } from './harness.ts';

const buttons = [{ id: 'yes', label: 'Approve', style: 'danger' }];
const form = { id: 'form', fields: [{ name: 'domain', label: 'Domain', required: true, secret: false }] };

/** Offers a button to any message, and leaves the press to the test. */
const onPress = (script) =>
  startBot((request) => (request.input.kind === 'press' ? script(request) : done('Sure?', { buttons })));

test('a press is acknowledged and answered below the pressed message', async () => {
  const { ann, called } = await onPress((request) => done(typed(request)));
  const question = await ann.say('/host remove');
  expect(await ann.press(question, 'Approve')).toMatchObject({ text: '✅ pressed yes', replyTo: question.id });
  expect(question.edits).toBe(0);
  expect(called('answerCallbackQuery')).toHaveLength(1);
});

test('a response that replaces edits the pressed message', async () => {
  const { ann } = await onPress(() => ({ ...done('Removed'), replaces: true }));
  const question = await ann.say('/host remove');
  expect(await ann.press(question, 'Approve')).toBe(question);
  expect(ann.messages).toMatchObject([{ text: '✅ Removed', buttons: [] }]);
});

test('a response is posted anew when the message it replaces is gone', async () => {
  const { ann } = await onPress(() => ({ ...done('Removed'), replaces: true }));
  const question = await ann.say('/host remove');
  expect((await ann.forge('yes', { ...question, id: '999' })).text).toBe('✅ Removed');
});

test('a denied press shows only to the presser', async () => {
  const { telegram } = await onPress(() => ({ ...done('No', { text: 'x'.repeat(500) }), outcome: 'denied' }));
  const ann = telegram.person(1001, 77);
  const question = await ann.say('/host remove');
  const answer = await telegram.person(666, 77).press(question, 'Approve');
  expect(answer).toMatchObject({ alert: true, text: expect.stringMatching(/^No\nx+…$/) });
  expect(ann.messages).toMatchObject([{ edits: 0 }]);
});

test('a press is acknowledged while its command runs, and only once', async () => {
  const slow = gate();
  const { ann, called } = await onPress(() => slow.opened.then(() => done('Removed')));
  const answer = ann.press(await ann.say('/host remove'), 'Approve');
  await eventually(() => expect(called('answerCallbackQuery')).toHaveLength(1));
  slow.open();
  await answer;
  expect(called('answerCallbackQuery')).toHaveLength(1);
});

test('a press with no response or no data is still acknowledged', async () => {
  const { ann, called } = await onPress(() => undefined);
  ann.forge('again');
  ann.forge('');
  await eventually(() => expect(called('answerCallbackQuery')).toHaveLength(2));
  expect(ann.messages).toEqual([]);
});

test('progress is one message, edited in order even across a fault', async () => {
  const slow = gate();
  const { telegram, ann, requests, called } = await startBot(({ progress }) => {
    progress(note('Step 1'));
    return slow.opened.then(() => done('Finished'));
  });
  const answer = await ann.say('/backup now');
  expect(answer.text).toBe('✅ Step 1');
  telegram.failNext('5xx');
  requests[0].progress(note('Step 2'));
  slow.open();
  await eventually(() => expect(answer.text).toBe('✅ Finished'));
  const edits = called('editMessageText').map(({ parameters }) => parameters.text);
  expect(edits).toEqual(['✅ <b>Step 2</b>', '✅ <b>Step 2</b>', '✅ <b>Finished</b>']);
  expect(ann.messages).toEqual([answer]);
});

test('after progress, a response that replaces still leaves one message', async () => {
  const { ann } = await onPress(({ progress }) => {
    progress(note('Restoring'));
    return { ...done('Restored'), replaces: true };
  });
  await ann.press(await ann.say('/restore'), 'Approve');
  await eventually(() => expect(ann.messages).toMatchObject([{ text: '✅ Restored' }]));
});

test('a message with a secret is deleted, or its sender is told to do it', async () => {
  const { telegram, ann } = await startBot(() => ({ ...done('Saved'), sensitive: true }));
  expect((await ann.say('/dns set token=a')).text).toBe('✅ Saved');
  telegram.forbidDeleting(-77);
  expect((await telegram.person(1001, 77).say('/dns set token=b')).text).toContain('delete it yourself');
  expect(telegram.deleted).toMatchObject([{ chat: 1001, text: '/dns set token=a' }]);
});

test('in a group, a question asks for a reply, which gets through privacy mode', async () => {
  const { telegram, ann, requests } = await startBot(() => done('Which host?', { form, buttons }));
  const inGroup = telegram.person(1001, 77);
  expect((await inGroup.say('/host show')).text).toContain('reply to this message');
  inGroup.send('not a reply');
  await inGroup.say('app.lan');
  expect(requests.map(typed)).toEqual(['/host show', 'app.lan']);
  expect((await ann.say('/host show')).text).toBe('✅ Which host?');
});

test('files arrive whole after a dropped upload, and one that cannot be sent is named', async () => {
  const bytes = Buffer.from([0, 255, 13, 10, 45, 45]);
  const files = [
    { name: 'a;"b\n.bin', bytes },
    { name: 'source.ts', path: import.meta.filename },
    { name: 'lost.tar', path: `${import.meta.filename}.missing` },
  ];
  const { telegram, ann } = await startBot(() => done('Export', { files }));
  telegram.failNext('drop');
  const answer = await ann.say('/config export');
  expect(answer.files).toMatchObject([{ name: 'a__b_.bin', bytes }, { name: 'source.ts' }]);
  expect(answer.files[1].bytes.toString()).toContain('files arrive whole');
  expect(answer.text).toContain('lost.tar could not be sent');
});

test.each([
  ['429', [1000, 1000]],
  ['5xx', [500, 1000]],
  ['drop', [500, 1000]],
] as const)('an answer outlasts a %s and arrives once', async (fault, waits) => {
  const { telegram, ann, clock } = await startBot();
  telegram.failNext(fault, 2);
  expect([await ann.say('/status')]).toEqual(ann.messages);
  // After a 429 it also waits for as much of an alert's head start as is left.
  expect(clock.waits.filter(Number.isInteger)).toEqual(waits);
});

test('an answer is given up after five attempts, and the next one goes through', async () => {
  const { telegram, ann, logged } = await startBot();
  telegram.failNext('drop', 5);
  ann.send('/status');
  await eventually(() => expect(logged.join()).toContain('Could not answer'));
  expect([await ann.say('/health')]).toEqual(ann.messages);
});

test('answers in a private chat do not wait for pacing, but an alert after them does', async () => {
  const { ann, platform, clock } = await startBot();
  clock.now = () => 0;
  await Promise.all(Array.from({ length: 10 }, () => ann.say('/status')));
  expect(clock.waits).toEqual([]);
  const alert = platform.send('1001', note('Alert'), { nonce: 'n' });
  await eventually(() => expect(clock.waits[0]).toBe(1000));
  clock.now = () => 1000;
  await alert;
});
