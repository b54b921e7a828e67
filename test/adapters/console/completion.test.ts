import { expect, test } from 'vitest';
import { complete } from '../../../adapters/console/completion.ts';
import { scripted } from './scripted.ts';

const dispatcher = scripted(async () => undefined);

test.each([
  ['', ['status ', 'health ', 'host ']],
  ['/h', ['health ', 'host ']],
  ['/Host  ', ['add ', 'list ']],
  ['host add ', []],
  ['host add a.lan ', ['a.lan-pool ', '"two words" ']],
  ['host add domain=b.lan @file b', ['b.lan-pool ']],
  ['host add a.lan web ', ['tls=', 'token=']],
  ['host add a.lan web tls=off ', ['token=']],
  ['host add a.lan web tls=', ['tls=auto ', 'tls=internal ', 'tls=off ']],
  ['host add a.lan web token=', []],
  ['nonsense ', []],
])('%j completes to %j', (line, expected) => {
  expect(complete(line, dispatcher, { id: 'console', name: 'console' })[0]).toEqual(expected);
});
