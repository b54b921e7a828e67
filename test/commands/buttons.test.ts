import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { USER_ID_PATTERNS } from '../../bot/platforms.ts';
import { listCommands } from '../../commands/list.ts';
import { Nodes } from '../../core/nodes/nodes.ts';
import { checkInvocations } from './invocations.ts';

/** Declaring a command calls none of its dependencies, so only those that are destructured need to exist. */
const commands = listCommands({ nodes: new Nodes({}), build: {}, userIdPatterns: USER_ID_PATTERNS });

/** The expressions that this test cannot read, by file. Add one only with the reason that it is right. */
const PASSED_ON = {
  // These are the conditions of an exception, and the tests of paths press them.
  'commands/auth/exception-options.ts': ['Object.fromEntries(given)', 'command'],
  // These repeat the command's own arguments.
  'commands/cert/upload.ts': ['args'],
  'commands/config/import.ts': ['args', 'caller.invocation.args'],
  // The form's fields and the command's arguments come from the same list of providers.
  'commands/dns/questions.ts': ['fields.map'],
  // This repeats a command that was refused, and the tests of upgrades press it.
  'commands/edge/upgrade.ts': ['args', 'command'],
  // The menus are made from the list of commands itself.
  'commands/help/menus.ts': ['name'],
  // These repeat the running command with the answer to their question, and the tests of hosts press them.
  'commands/host/address-check.ts': ['args', 'argument', 'command', 'fields', 'mended', 'others'],
  'commands/host/full-name.ts': ['args', 'command'],
  'commands/node/admin-question.ts': ['args', 'command'],
  'commands/redirect/options.ts': ['args', 'command'],
  // These repeat the running command with `port` or `provider` added. That it takes them is not checked here.
  'commands/docker/expose.ts': ['args', 'command'],
  'core/model/tls-mode.ts': ['args', 'command'],
};

// The dispatcher builds its buttons from the declarations, so its own tests press them instead.
test('every button and form names a real command, with arguments that it accepts', () => {
  const results = ['adapters', 'commands', 'core']
    .flatMap((layer) => readdirSync(layer, { recursive: true }).map((path) => `${layer}/${path}`))
    .filter((file) => file.endsWith('.ts') && file !== 'core/chat/actions.ts')
    .map((file) => ({ file, source: readFileSync(file, 'utf8') }))
    .filter(({ source }) => source.includes('command'))
    .map(({ file, source }) => ({ file, ...checkInvocations(source, commands) }));
  const byFile = (key) =>
    Object.fromEntries(
      results
        .filter((result) => result[key].length > 0)
        .map((result) => [result.file, [...new Set(result[key])].sort()]),
    );

  expect(byFile('problems')).toEqual({});
  expect(byFile('unreadable')).toEqual(PASSED_ON);
  expect(results.reduce((sum, { found }) => sum + found, 0)).toBeGreaterThanOrEqual(80);
});

test.each([
  ["{ label, command: 'host lst' }", 'There is no /host lst'],
  ["{ label, command: on ? 'host enable' : 'host disabel' }", 'There is no /host disabel'],
  ["{ label, command: 'host show', args: { name } }", '/host show has no argument name'],
  ["{ label, command: 'host show', args: shared }", '/host show has no argument host'],
  ["{ label, command: 'host show', args: { ...(on ? shared : {}) } }", '/host show has no argument host'],
  ["{ label, command: 'host set', ask: 'tsl' }", '/host set has no argument tsl'],
  ["{ label, command: 'silence add', args: { duration: 'soon' } }", '/silence add refuses duration=soon'],
  ["{ command: 'cert upload', fields: [{ name: 'kee' }] }", '/cert upload has no argument kee'],
])('the check catches %s', (button, problem) => {
  const source = `const shared = { host }; const button = ${button};`;
  expect(checkInvocations(source, commands)).toEqual({ found: 1, problems: [problem], unreadable: [] });
});

test.each([
  ['{ label, command: pick() }', 'pick()'],
  ["{ label, command: 'host show', args: build() }", 'build()'],
  ["{ label, command: 'host show', args: { [key]: value } }", '[key]: value'],
  ["{ label, command: 'host show', ...rest }", '...rest'],
  ["(args) => ({ label, command: 'host show', args })", 'args'],
])('the check reports that it cannot read %s', (button, part) => {
  expect(checkInvocations(`const args = {}; const button = ${button};`, commands).unreadable).toEqual([part]);
});
