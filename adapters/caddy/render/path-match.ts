import type { Json } from './json.ts';

// Caddy and an app may read a path differently. A plain path has only one reading, so only a plain path can claim an
// exception. Any other is held to a restriction if some reading of it could be that path.
//
// These are expressions, because `path_regexp` sees a path only once it is cleaned, and `vars_regexp` expands the
// placeholders in what a visitor sent. No pattern may hold a brace, which Caddy would take for one.

/** With its escapes undone once. */
const PATH = '{http.request.uri.path}';
/** As the app gets it. */
const URI = '{http.request.uri}';

const CONTROL = String.raw`[\x00-\x1f\x7f]`;
/** What is left of escapes that were themselves escaped. It can stand for anything. */
const ESCAPE = '%[%0-9a-fu]+';
/** Bytes that are not UTF-8, which lax decoders read as ASCII, and what Unicode folds into dots and slashes. */
const LOOKALIKE = '[\ufffd\u2024\u2025\ufe30\ufe52\uff0e\uff0f\ufe68\uff3c]';

/** Windows drops the dots and spaces that end a name, which takes in the segments `.` and `..` too. */
const AMBIGUOUS = `(?i)${['//', '[. ](/|$)', '/ ', String.raw`/\.\.`, String.raw`[;\\?#]`, CONTROL, ESCAPE, LOOKALIKE].join('|')}`;

/** A target such as `x:http://host/admin` has no path for Caddy, which passes on what follows the first colon. */
const PATHLESS = `!${URI}.startsWith("/")`;

/** Matches a plain path that is this one, or lies below it, in the same case and with the same escapes. */
export function surelyWithin(prefix: string): Json {
  const start = `^${[...encodeURI(prefix)].map(quote).join('')}([/?]|$)`;
  return { expression: `${matches(URI, start)} && !${matches(PATH, AMBIGUOUS)}` };
}

/** Matches whatever an app could take for this path, or for one below it. */
export function possiblyWithin(prefix: string): Json {
  const start = `(?i)^${[...prefix].map(inAnyCase).join('')}(/|$)`;
  // Neither their order nor what precedes them counts, since a route may strip a prefix off a path that it misread.
  const segments = prefix.split('/').filter(Boolean);
  const ambiguous = [AMBIGUOUS, ...segments.map(anySpelling)].map((pattern) => matches(PATH, pattern)).join(' && ');
  return { expression: `${matches(PATH, start)} || (${ambiguous}) || ${PATHLESS}` };
}

/** Matches whatever an app could take for a way out of a path that is put before it. */
export function possiblyClimbing(): Json {
  const dot = `([.]|%(25)*2e)(${CONTROL}|%(25)*0[9ad])*`;
  const segment = String.raw`(?i)(^|[/\\]|%(25)*(2f|5c))${dot}${dot}([/\\;?#% ]|${CONTROL}|$)`;
  return { expression: `${matches(PATH, segment)} || ${PATHLESS}` };
}

/** The name at the end of a word, whichever of its characters are escaped. URL parsers skip tabs and line breaks. */
function anySpelling(segment: string): string {
  const characters = [...segment].map((character) => `(${inAnyCase(character)}|${ESCAPE})`);
  return `(?i)${characters.join(`(${CONTROL}|${ESCAPE})*`)}([^a-z0-9]|$)`;
}

/** A change of case turns Turkish İ and ı into i and I, which `(?i)` does not allow for. */
function inAnyCase(character: string): string {
  return /i/i.test(character) ? '[iİı]' : quote(character);
}

function quote(character: string): string {
  return /[.+$()]/.test(character) ? `[${character}]` : character;
}

function matches(placeholder: string, pattern: string): string {
  return `${placeholder}.matches(${JSON.stringify(pattern)})`;
}
