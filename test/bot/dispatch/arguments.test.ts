import fc from 'fast-check';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { bind } from '../../../bot/dispatch/arguments.ts';
import { CommandRegistry } from '../../../bot/dispatch/registry.ts';
import { command } from '../../../core/chat/command.ts';
import { joinWords, splitWords } from '../../../core/chat/command-line.ts';
import { SEEDED, textOf, unlessRefused } from '../../support/properties.ts';

const required = { schema: z.string(), help: '' };
const optional = { schema: z.string().optional(), help: '' };
const declare = (name, args) => command({ name, args, help: '', role: 'viewer', run: () => ({ reply: {} }) });
const registry = new CommandRegistry([
  declare('host add', { domain: required, upstream: required, tls: optional }),
  declare('note', { text: { ...required, rest: true } }),
  declare('login', { password: { ...required, secret: true } }),
]);

function read(line) {
  const found = registry.find(splitWords(line));
  return found.command && bind(found.command, found.rest);
}

const value = textOf([...'ab= \\"\'“”é']);

it('binds the same values by place and by name, in any order', () => {
  const names = fc.shuffledSubarray(['domain', 'upstream', 'tls'], { minLength: 3 });
  fc.assert(
    fc.property(fc.record({ domain: value, upstream: value, tls: value }), names, fc.nat(2), (given, order, at) => {
      const named = order.map((key) => ({ key, value: given[key] }));
      const placed = [{ value: given.domain }, { value: given.upstream }].toSpliced(at, 0, {
        key: 'tls',
        value: given.tls,
      });
      for (const words of [named, placed]) expect(read(`/host add ${joinWords(words)}`)).toEqual(given);
    }),
    SEEDED,
  );
});

it('either refuses a line or gives each of its words to a declared argument', () => {
  const line = textOf(['a', ' ', ' ', '"', '=', 'tls=', 'domain=', 'constructor=', '__proto__=']);
  fc.assert(
    fc.property(line, (rest) => {
      const bound = unlessRefused(() => read(`/host add ${rest}`));
      if (!bound) return;
      expect(['domain', 'upstream', 'tls']).toEqual(expect.arrayContaining(Object.keys(bound)));
      expect(Object.values(bound).sort()).toEqual(
        splitWords(rest)
          .map((word) => word.value)
          .sort(),
      );
    }),
    SEEDED,
  );
});

it.each(['/Host Add a.test web', 'HOST ADD a.test web', '  /host   add  “a.test”  Upstream=web '])('takes %j', (line) =>
  expect(read(line)).toEqual({ domain: 'a.test', upstream: 'web' }),
);

it('gives all remaining words to an argument that takes the rest', () => {
  expect(read('/note back  at noon')).toEqual({ text: 'back at noon' });
});

it.each([
  ['/host add a b tsl=off', /Did you mean tls\?\nUsage: /],
  ['/host add a b tls=off tls=auto', /tls is given twice/],
  ['/host add a b off', /"off" is left over/],
  ['/login correct horse', /^A word is left over/],
])('says what is wrong with %j', (line, message) => expect(() => read(line)).toThrow(message));
