import { posix } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import fc from 'fast-check';

// How apps turn the target of a request into a path, and targets that try to make them disagree with a proxy.

const withoutQuery = (target) => target.replace(/^\w+:\/\/[^/]*/, '').replace(/[?#].*/s, '');
const withoutParameters = (path) => path.replace(/;[^/]*/g, '');
const resolved = (path) => posix.normalize(`/${path}`);
const forwardSlashes = (path) => path.replaceAll('\\', '/');
const whatwg = (target) => (URL.canParse(target, 'http://app') ? new URL(target, 'http://app').pathname : undefined);
const twice = (path) => percentDecode(percentDecode(path));

/** Each gives the path that such an app serves, or nothing if it would refuse. */
export const READINGS = {
  'as sent': withoutQuery,
  decoded: (target) => percentDecode(withoutQuery(target)),
  'decoded and resolved': (target) => resolved(percentDecode(withoutQuery(target))),
  'resolved and decoded': (target) => percentDecode(resolved(withoutQuery(target))),
  'decoded twice': (target) => resolved(twice(withoutQuery(target))),
  'decoded three times': (target) => resolved(percentDecode(twice(withoutQuery(target)))),
  'by a URL parser': whatwg,
  'decoded for a URL parser': (target) => whatwg(percentDecode(withoutQuery(target))),
  'as a servlet': (target) => resolved(percentDecode(withoutParameters(withoutQuery(target)))),
  'decoded for a servlet': (target) => resolved(withoutParameters(percentDecode(withoutQuery(target)))),
  'as a C string': (target) => resolved(percentDecode(withoutQuery(target)).replace(/\0.*/s, '')),
  'on Windows': (target) =>
    resolved(forwardSlashes(twice(withoutQuery(target))))
      .replace(/[. ]+(?=\/|$)/g, '')
      .toUpperCase()
      .toLowerCase(),
};

export function liesWithin(path, prefix) {
  return `${path}/`.startsWith(`${prefix}/`);
}

const escaped = (text) => [...Buffer.from(text)].map((byte) => `%${byte.toString(16).padStart(2, '0')}`).join('');
const mostly = (usual, ...others) =>
  fc.oneof({ weight: 3, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...others) });

function spellingsOf(name) {
  const characters = [...name];
  const respell = [
    (letter) => letter.toUpperCase(),
    escaped,
    (letter) => escaped(letter).replaceAll('%', '%25'),
    (letter) => escaped(escaped(letter)),
    (letter) => escaped(letter).replaceAll('%', '%2525'),
    (letter) => `${letter}%09`,
    (letter) => ({ i: 'ı', s: 'ſ' })[letter] ?? letter,
  ];
  const changed = fc
    .tuple(fc.nat(characters.length - 1), fc.constantFrom(...respell))
    .map(([at, change]) => characters.with(at, change(characters[at])).join(''));
  return fc.oneof({ weight: 3, arbitrary: fc.constant(name) }, { weight: 1, arbitrary: changed });
}

const separator = mostly('/', '//', '\\', '%2f', '%2F', '%5c', '%252f', '%255c', '/./', '/;/', '/;a%2fb/');
const ending = mostly('', ';', ';a=b', '%3b', '.', '%20', '%00', '%00.png', '%3f', '%23', '#', '%2500', '%0a');
const up = fc.constantFrom('..', '..', '%2e%2e', '.%2E', '%252e%252e', '..;', '..;a', '..%3b', '.%09.', '..%00');

/** Targets that name one of these paths, often by way of another, in spellings of every kind. */
export function targetsAround(paths) {
  const spelt = (path) => path.split('/').slice(1).map(spellingsOf);
  const detour = (path) => [...spelt(path), ...spelt(path).map(() => up)];
  const anyPath = fc.constantFrom(...paths);
  const shapes = [
    (path) => spelt(path),
    (path, other) => [...detour(other), ...spelt(path)],
    (path, other) => [...spelt(path), ...detour(other)],
    (path, other) => [...spelt(other), ...spelt(path)],
    (path, other) => [...spelt(other), up, ...spelt(path)],
    (path, other) => spelt(path).toSpliced(1, 0, ...detour(other)),
  ];
  const segments = fc
    .tuple(fc.constantFrom(...shapes), anyPath, anyPath)
    .chain(([shape, path, other]) => fc.tuple(...shape(path, other).map((name) => fc.tuple(separator, name, ending))));
  const start = mostly('', '', '', '/', 'http://HOST', 'x:http://HOST');
  return fc.tuple(start, segments, mostly('', '/', '/page', '?next=/../x')).map(
    ([origin, parts, end]) =>
      origin +
      parts
        .flat()
        .join('')
        .replace(/^(?!\/)/, '/') +
      end,
  );
}
