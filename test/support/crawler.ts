import Sqlite from 'better-sqlite3';
import { expect, onTestFinished } from 'vitest';
import { eventually } from './servers.ts';

const REFUSALS = ['usage', 'denied', 'not-found', 'conflict', 'too-large', 'unavailable'];
const WAYS_BACK = ['Back', 'Cancel'];
/** The buttons under a change are pressed too, but not those under the change that they make. */
const MAX_CHANGES = 2;
/** Stands for typing into the open form, among the labels of a path. */
const TYPE = '(typed answer)';

/**
 * Presses every button that a person can reach from the home screen, through a platform's stand-in, and answers the
 * forms. After a change it calls `reset`, and finds its way back by the labels. Of Back, Cancel and the buttons that a
 * change leads to, it presses one of each kind, whichever host it is for.
 * `answerTo(command, field)` gives text, a file, or nothing to leave the form unanswered.
 */
export async function crawl({ bot, person, answerTo, reset }) {
  const db = new Sqlite(bot.layout.database, { readonly: true });
  onTestFinished(() => db.close());
  const syntax = syntaxOf((await bot.run('/help')).data.commands);
  const [problems, pressed, pressedKinds, reached] = [new Map(), new Set(), new Set(), new Set()];
  /** Those before any change go first, each in the order that it was found, which keeps the paths short. */
  const queues = Array.from({ length: MAX_CHANGES }, () => []);
  /** The path that the person is at, and the message that they see there. */
  let cursor;
  let baseline = stored();

  function stored() {
    const tables = ['users', 'subscriptions', 'silences', 'backups'].map((table) => `SELECT * FROM ${table}`);
    return JSON.stringify(['SELECT max(id) FROM changes', ...tables].map((query) => db.prepare(query).all()));
  }

  function openForm() {
    const open = db.prepare("SELECT value FROM memory WHERE key LIKE 'form ' || ? || ' %'").pluck().get(person.id);
    const action = open && db.prepare('SELECT action FROM actions WHERE id = ?').pluck().get(open.split(' ')[0]);
    return action && JSON.parse(action);
  }

  function answersTo({ command, fields }) {
    const asked = fields.filter(({ required }) => required);
    // A lone field with choices has buttons for them.
    const choose = (choices) => (asked.length > 1 ? choices?.[0] : undefined);
    const answers = asked.map(({ name, choices }) => [name, choices ? choose(choices) : answerTo(command, name)]);
    return asked.length > 0 && answers.every(([, value]) => value) ? answers : undefined;
  }

  function type(form) {
    const answers = answersTo(form);
    const words = answers.filter(([, value]) => !value.bytes);
    // The stand-in for Discord would take a path for a command.
    const isKeyed = (value) => form.fields.length > 1 || value.startsWith('/');
    const text = words.map(([name, value]) => (isKeyed(value) ? `${name}="${value}"` : value)).join(' ');
    return person.say(text, ...answers.flatMap(([, value]) => (value.bytes ? [value] : [])));
  }

  async function step(label) {
    const lastAudit = () => db.prepare('SELECT * FROM audit WHERE user = ? ORDER BY id DESC LIMIT 1').get(person.id);
    const [audited, before] = [lastAudit()?.id, stored()];
    const from = { ...cursor, title: titleOf(cursor.message) };
    const first = await (label === TYPE ? type(openForm()) : person.press(cursor.message, offered(label)));
    // On Discord, the result of an approval takes the request's place, and the note of progress is deleted.
    const shown = () => (titleOf(first).endsWith('…') && !person.messages.includes(first) ? from.message : first);
    if (!person.hasModalOpen?.())
      await eventually(() => expect(titleOf(shown()), 'It is still in progress').not.toMatch(/…$/));
    const message = shown();
    const audit = lastAudit();
    const refused = audit?.id !== audited && REFUSALS.includes(audit.result);
    const changes = cursor.changes + Number(stored() !== before);
    cursor = { path: [...cursor.path, label], message, changes, refused, from };
  }

  /** Going back by its button is quicker than starting from home, but may lead elsewhere. */
  async function stepBack() {
    const { from, message } = cursor;
    const wayBack = message.buttons.find((label) => WAYS_BACK.includes(label));
    if (person.hasModalOpen?.()) cursor = from;
    else if (wayBack) {
      await step(wayBack);
      if (titleOf(cursor.message) === from.title) cursor = { ...from, message: cursor.message };
    }
  }

  function offered(label) {
    if (label === TYPE) return openForm() && TYPE;
    const { buttons } = cursor.message;
    return buttons.find((one) => one === label) ?? buttons.find((one) => general(one) === general(label));
  }

  /** Returns false if a button on the way is gone. */
  async function follow(path) {
    const leadsOn = (at) => at?.path.every((label, index) => label === path[index]);
    const isSibling = !leadsOn(cursor) && leadsOn(cursor?.from);
    if (isSibling && cursor.changes === 0 && path.at(cursor.from.path.length) !== TYPE) await stepBack();
    if (!leadsOn(cursor)) {
      if (stored() !== baseline) await reset();
      baseline = stored();
      cursor = { path: [], message: await person.say('/start'), changes: 0 };
    }
    for (const label of path.slice(cursor.path.length)) {
      if (!offered(label)) return false;
      await step(label);
    }
    return true;
  }

  function inspect() {
    const { path, message, changes, refused } = cursor;
    const { text, buttons } = message;
    const title = titleOf(message);
    const report = (problem) => problems.has(problem) || problems.set(problem, path.join(' › '));
    reached.add(general(title));
    if (refused) report(`Refused: ${title}`);
    if (syntax.test(text)) report(`Syntax: ${text.split('\n').find((line) => syntax.test(line))}`);
    if (new Set(buttons).size < buttons.length) report(`Two buttons have one label: ${title}`);
    // An admin who gives up their own access has nowhere to go.
    const canLeave = /This bot is private/.test(title) || buttons.includes('Settings') || person.hasModalOpen?.();
    if (!canLeave && !buttons.some((label) => WAYS_BACK.includes(label))) report(`Dead end: ${title}`);

    const form = openForm();
    // A question has the same title for every host, so its subject counts too.
    const subject = buttons.includes('Cancel') ? text.match(/^(Host|Group): .*/m)?.[0] : '';
    for (const label of [...(form && answersTo(form) ? [TYPE] : []), ...buttons])
      queues[changes]?.push({
        path: [...path, label],
        button: general(label === 'Home' ? label : `${title} ${subject} ${label}`),
      });
  }

  await follow([]);
  inspect();
  for (const [changes, queue] of queues.entries()) {
    for (const { path, button } of queue) {
      const kind = button.replace(/\S*\.localhost\S*|Host:|Group:/g, '').replace(/\s+/g, ' ');
      const onceOnly = changes > 0 || WAYS_BACK.includes(path.at(-1));
      if (onceOnly ? pressedKinds.has(kind) : pressed.has(button)) continue;
      pressed.add(button);
      pressedKinds.add(kind);
      const arrived = await follow(path).catch((error) => {
        problems.set(`Failed: ${error.message}`, path.join(' › '));
        cursor = undefined;
      });
      if (arrived) inspect();
      // The history, the audit log and the incidents differ after each reset.
      else if (cursor && !/Change #|changes|Audit log|incident/.test(button + cursor.message.text))
        problems.set(`Gone: ${button}`, path.join(' › '));
    }
  }
  return {
    buttons: pressed.size,
    screens: reached.size,
    problems: [...problems].map(([problem, path]) => `${problem}  ← ${path}`),
  };
}

/** A noun with its verb, a usage line, or an option as it is typed. One word such as /status can be tapped. */
function syntaxOf(commands) {
  const names = commands.map(({ name }) => name).filter((name) => name.includes(' '));
  return new RegExp(`(^|[\\s(])/(${names.join('|')})\\b|Usage:|<[a-z_]+>|(^|\\s)[a-z_]+=`, 'm');
}

/** Counts, times and the numbers of changes differ from one visit to the next, and so do days if midnight passes. */
function general(text) {
  return text.replace(/\d+|(Last night|Yesterday|Today|Tonight|Tomorrow)(?=, \d)/g, '#');
}

function titleOf({ text }) {
  return text.split('\n')[0];
}
