import Sqlite from 'better-sqlite3';
import { onTestFinished } from 'vitest';

/** A noun with its verb, a usage line, or an option as it is typed. One word such as /status can be tapped. */
const SYNTAX = /(?:^|[\s(])\/(?:COMMANDS)\b|Usage:|<[a-z_]+>|(?:^|\s)[a-z_]+=/m;
const REFUSALS = ['usage', 'denied', 'not-found', 'conflict', 'too-large', 'unavailable'];
const WAYS_BACK = ['Back', 'Cancel'];
/** Buttons under a change are pressed too, but not those under the change that they make. */
const MAX_CHANGES = 2;

/** Stands for typing into the open form, among the labels of a path. */
const TYPE = '(typed answer)';

/**
 * Presses every button that a person can reach from the home screen, through a platform's stand-in, and answers every
 * form. After a change it calls `reset`, and finds its way back by the labels.
 * `answerTo(command, field)` gives text, a file, or nothing to leave the form unanswered.
 */
export async function crawl({ bot, person, answerTo, reset }) {
  const db = new Sqlite(bot.layout.database, { readonly: true });
  onTestFinished(() => db.close());
  const { commands } = (await bot.run('/help')).data;
  const syntax = new RegExp(
    SYNTAX.source.replace(
      'COMMANDS',
      commands
        .map(({ name }) => name)
        .filter((name) => name.includes(' '))
        .join('|'),
    ),
    'm',
  );
  const [problems, explored, reached] = [new Map(), new Set(), new Set()];
  const report = (path, problem) => problems.has(problem) || problems.set(problem, path.join(' › '));
  const stored = () =>
    JSON.stringify([
      db.prepare('SELECT max(id) FROM changes').all(),
      ...['users', 'subscriptions', 'silences', 'backups'].map((table) => db.prepare(`SELECT * FROM ${table}`).all()),
    ]);
  const lastAudit = () => db.prepare('SELECT * FROM audit WHERE user = ? ORDER BY id DESC LIMIT 1').get(person.id);

  let presses = 0;
  let baseline;
  /** The path that the person is at, and the message that they see there. */
  let cursor;

  function openForm() {
    const open = db.prepare("SELECT value FROM memory WHERE key LIKE 'form ' || ? || ' %'").pluck().get(person.id);
    const action = open && db.prepare('SELECT action FROM actions WHERE id = ?').pluck().get(open.split(' ')[0]);
    return action && JSON.parse(action);
  }

  function answersTo({ command, fields }) {
    const asked = fields.filter(({ required }) => required);
    const answers = asked.map(({ name, choices }) => [name, answerTo(command, name) ?? choices?.[0]]);
    return asked.length > 0 && answers.every(([, value]) => value) ? answers : undefined;
  }

  function type(form) {
    const answers = answersTo(form);
    const words = answers.filter(([, value]) => typeof value === 'string');
    const text =
      form.fields.length === 1 ? (words[0]?.[1] ?? '') : words.map(([name, value]) => `${name}="${value}"`).join(' ');
    return person.say(text, ...answers.flatMap(([, value]) => (value.bytes ? [value] : [])));
  }

  async function step(label) {
    const [audited, before] = [lastAudit()?.id, stored()];
    presses++;
    const shown =
      cursor.message.buttons.find((one) => one === label) ??
      cursor.message.buttons.find((one) => general(one) === general(label));
    const message = await (label === TYPE ? type(openForm()) : person.press(cursor.message, shown));
    const audit = lastAudit();
    const refusal = audit?.id !== audited && REFUSALS.includes(audit.result) && message.text;
    const changes = cursor.changes + Number(stored() !== before);
    cursor = { path: [...cursor.path, label], message, changes, refusal };
  }

  /** Returns false if the way there is gone, as it can be for an entry of the history. */
  async function goTo(path) {
    if (cursor?.path.join() === path.join()) return true;
    if (stored() !== baseline) await reset();
    baseline = stored();
    cursor = { path: [], message: await person.say('/start'), changes: 0 };
    for (const label of path) {
      if (label === TYPE ? !openForm() : !cursor.message.buttons.map(general).includes(general(label))) return false;
      await step(label);
    }
    return true;
  }

  function check({ path, message: { text, buttons }, refusal }, isModal) {
    const title = titleOf(text);
    if (refusal) report(path, `Refused: ${title}`);
    if (syntax.test(text)) report(path, `Syntax: ${text.split('\n').find((line) => syntax.test(line))}`);
    if (new Set(buttons).size < buttons.length) report(path, `Two buttons have one label: ${title}`);
    const isHome = buttons.includes('Hosts') && buttons.includes('Settings');
    if (!isHome && !isModal && !buttons.some((label) => WAYS_BACK.includes(label))) report(path, `Dead end: ${title}`);
  }

  async function explore(parent) {
    const { path, message, changes } = cursor;
    const [key, buttons, form] = [keyOf(message), [...message.buttons], openForm()];
    const isModal = person.hasModalOpen?.() ?? false;
    check(cursor, isModal);
    reached.add(titleOf(message.text));
    const wayBack = buttons.find((label) => WAYS_BACK.includes(label));
    const labels = [...(form && answersTo(form) ? [TYPE] : []), ...buttons.filter((label) => label !== wayBack)];
    // Claiming all of a screen's buttons first keeps the paths to them short.
    const unexplored = (changes < MAX_CHANGES ? labels : []).filter((label) => {
      const button = label === 'Home' ? label : `${key} ${general(label)}`;
      return !explored.has(button) && explored.add(button);
    });
    for (const label of unexplored) {
      if (!(await goTo(path))) return report(path, `Could not be reached again: ${titleOf(message.text)}`);
      const here = { key, path, message, changes };
      if (label !== TYPE && !cursor.message.buttons.map(general).includes(general(label))) continue;
      here.message = cursor.message;
      await step(label);
      await explore(here);
    }
    if (isModal && cursor.path === path && parent) cursor = parent;
    if (!wayBack || (explored.has(`${key} ${wayBack}`) && cursor.path.join() !== path.join())) return;
    explored.add(`${key} ${wayBack}`);
    if (!(await goTo(path))) return;
    await step(wayBack);
    check(cursor, person.hasModalOpen?.());
    // Going back by the button saves finding the way again.
    if (cursor.changes === 0 && keyOf(cursor.message) === parent?.key) cursor.path = parent.path;
  }

  await goTo([]);
  await explore();
  return { presses, reached: [...reached], problems: [...problems].map(([problem, path]) => `${problem}  ← ${path}`) };
}

/** Counts, times and the numbers of changes differ from one visit to the next. */
function general(text) {
  return text.replace(/\d+/g, '#');
}

function titleOf(text) {
  return text.split('\n')[0];
}

/** A question has the same title for every host, so its subject counts too. */
function keyOf({ text, buttons }) {
  const subject = buttons.includes('Cancel') ? text.match(/^(Host|Group): .*/m)?.[0] : '';
  return general(`${titleOf(text)} ${subject}`);
}
