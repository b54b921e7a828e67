import { isDeepStrictEqual } from 'node:util';
import { type ClientRange, isInRange, rangesIn } from '../../../core/import/access-lists.ts';
import { type ImportWarning, protectionWarning } from '../../../core/import/parsed-config.ts';
import { httpMethod } from '../../../core/model/protection.ts';
import { CLIENT_ADDRESS_VARIABLES } from './harmless.ts';
import { basePathOf, type SourceHandler, type SourceMatchers, type SourceRoute, unsupportedFields } from './json.ts';
import { patternsFor, routesFor } from './name-index.ts';
import { BEHIND_PROXY, type LineNotes } from './notes.ts';

/** Without a method, it stands for all that no matcher names. */
export interface Visitor {
  client: ClientRange;
  method?: string;
}

/** An imagined request. A path that ends in `*` stands for all that start so and that no narrower matcher names. */
export interface SampleRequest extends Visitor {
  name: string;
  path: string;
}

/** One server's routes, with what it takes to read them. */
export interface Routing {
  routes: readonly SourceRoute[];
  notes: LineNotes;
  /** Whether a visitor's address could come from a header. */
  trustsProxies: boolean;
}

/** What needs a trace of its own. */
export interface Samples {
  paths: Set<string>;
  /** Paths that a matcher and a route here would take differently, such as `/api` beside `/api/*`. */
  edges: Set<string>;
  ranges: Set<string>;
  methods: Set<string>;
}

/** How Caddy would handle one request. */
export interface Trace {
  passed: SourceHandler[];
  /** The handler that answered, if any did. */
  answer?: SourceHandler;
  stripped: string;
  /** What was put before the path, after any stripping. */
  basePath: string;
  /** What could not be followed. */
  warnings: ImportWarning[];
}

/** `undefined` where it depends on something that a sample request does not have. */
type MatchResult = boolean | undefined;

/** The matchers of one route that cannot be followed, and those that are followed but may have seen another address. */
interface UnsureMatchers {
  unknown: string[];
  doubted: string[];
}

const TERMINAL_HANDLERS = ['static_response', 'error', 'file_server'];

/** Follows a request through routes as Caddy would, which holds for any way that they are nested or ordered. */
export function trace({ routes, notes, trustsProxies }: Routing, request: SampleRequest, samples: Samples): Trace {
  const result: Trace = { passed: [], stripped: '', basePath: '', warnings: [] };
  const groups = new Set<string>();
  /** The routes that the request may or may not have taken, each as if its first handler had answered. */
  const skipped: { ifTaken: Trace; warnings: ImportWarning[] }[] = [];
  const pathNow = (): string => request.path.slice(result.stripped.length).toLowerCase() || '/';

  /** Whether the request ends in these routes. */
  const follow = (list: readonly SourceRoute[]): boolean =>
    routesFor(list, request.name).some((route) => {
      if (route.group && groups.has(route.group)) return false;
      const unsure: UnsureMatchers = { unknown: [], doubted: [] };
      const matched = route.match?.length ? anyMatch(route.match.map((set) => matches(set, unsure))) : true;
      const warning = (why: string): ImportWarning => ({ why, protects: !isHarmless(route, notes) });
      result.warnings.push(...unsure.doubted.map((matcher) => warning(`The address for ${matcher}`)));
      if (matched === undefined)
        skipped.push({
          ifTaken: { ...result, passed: [...result.passed], answer: route.handle?.[0] },
          warnings: unsure.unknown.map((matcher) => warning(`What depends on the matcher ${matcher}`)),
        });
      if (!matched) return false;
      if (route.group) groups.add(route.group);
      return route.handle?.some(enter) || route.terminal;
    });

  const enter = (handler: SourceHandler): boolean => {
    const { handler: kind, routes: inner = [], strip_path_prefix: prefix, ...rest } = handler;
    const basePath = kind === 'rewrite' && !result.basePath ? basePathOf(handler) : undefined;
    if (kind === 'subroute') {
      result.warnings.push(...unsupportedFields(rest, 'a subroute', /^errors$/));
      return follow(inner);
    }
    if (basePath) result.basePath = basePath;
    else if (kind === 'rewrite' && typeof prefix === 'string' && !result.basePath) {
      strip(prefix.replace(/^\/?/, '/').replace(/\/$/, ''));
      result.warnings.push(...unsupportedFields(rest, 'a rewrite'));
    } else if (TERMINAL_HANDLERS.includes(kind) || (kind === 'reverse_proxy' && !isForwardAuth(handler)))
      result.answer = handler;
    else {
      if (isForwardAuth(handler) && (result.stripped || result.basePath))
        result.warnings.push(protectionWarning('The rewritten path that its login service was asked about.'));
      result.passed.push(handler);
    }
    return result.answer !== undefined;
  };

  const strip = (prefix: string): void => {
    if (!/^[^*{}%]*$/.test(prefix))
      result.warnings.push(protectionWarning('A stripped prefix that is not a plain path.'));
    else if (`${pathNow()}/`.startsWith(`${prefix.toLowerCase()}/`)) result.stripped += prefix;
    else samples.paths.add(`${result.stripped}${prefix}/*`);
  };

  const matches = (set: SourceMatchers, unsure: UnsureMatchers): MatchResult => {
    // The host goes first, so that one host's paths and ranges are not taken for another's.
    const onHost = set.host
      ? anyMatch(patternsFor(set.host, request.name).map((pattern) => covers(pattern, request.name)))
      : true;
    if (onHost === false) return false;
    const results = Object.entries(set).map(([kind, value]) => {
      if (kind === 'not') return negated(anyMatch((value as SourceMatchers[]).map((inner) => matches(inner, unsure))));
      const noted = kind === 'vars' ? notes.find(value as object) : [];
      if (noted.length > 0) {
        unsure.doubted.push(...noted.flatMap((note) => ('doubt' in note ? note.doubt : [])));
        unsure.unknown.push(...noted.flatMap((note) => ('why' in note ? note.why : [])));
        return noted.every((note) => 'doubt' in note) || undefined;
      }
      if (kind === 'client_ip' && trustsProxies) unsure.doubted.push(`client_ip, ${BEHIND_PROXY}`);
      const matched = kind === 'host' ? onHost : test(kind, value);
      if (matched === undefined) unsure.unknown.push(describeMatcher(kind));
      return matched;
    });
    return negated(anyMatch(results.map(negated)));
  };

  const test = (kind: string, value: unknown): MatchResult => {
    if (kind === 'path') return anyMatch((value as string[]).map(isOnPath));
    if (kind === 'method') {
      const methods = value as string[];
      if (methods.some((method) => httpMethod.safeParse(method).data !== method)) return undefined;
      for (const method of methods) samples.methods.add(method);
      return methods.some((method) => method === request.method);
    }
    if (kind !== 'remote_ip' && kind !== 'client_ip') return undefined;
    const { ranges: texts = [], forwarded } = value as { ranges?: string[]; forwarded?: boolean };
    const ranges = rangesIn(texts);
    if (forwarded || ranges.length < texts.length) return undefined;
    for (const range of ranges) samples.ranges.add(range);
    return ranges.some((range) => isInRange(request.client, range));
  };

  const isOnPath = (pattern: string): MatchResult => {
    const [plain, start = '', star] = /^(\/[^*?[{%\\]*)?(\*)?$/.exec(pattern) ?? [];
    if (!plain || start.includes('//') || result.basePath) return undefined;
    const prefix = result.stripped + start.replace(/\/$/, '');
    samples.paths.add(star ? `${prefix}/*` : result.stripped + start);
    samples.edges.add(prefix || '/').add(star ? `${result.stripped}${start || '/'}*` : `${prefix}/*`);
    return star ? pathNow().startsWith(start.toLowerCase()) : pathNow() === start.toLowerCase();
  };

  follow(routes);
  // A matcher makes no difference if it only leads to the same answer, as many a rule for WebSockets does.
  const telling = skipped.filter(({ ifTaken }) => !isDeepStrictEqual(ifTaken, result));
  result.warnings.push(...telling.flatMap(({ warnings }) => warnings));
  return result;
}

/** Whether a pattern takes a name. Of a wildcard name it may take a part, and an exact pattern is a site of its own. */
export function covers(pattern: string, name: string): MatchResult {
  if (pattern.includes('{')) return undefined;
  const [wanted, labels] = [pattern.toLowerCase().split('.'), name.split('.')];
  const fits = (label: string, index: number): boolean => label === '*' || label === labels[index];
  if (wanted.length !== labels.length) return false;
  if (wanted.every(fits)) return true;
  const takesPart =
    labels[0] === '*' && wanted.includes('*') && wanted.every((label, index) => index === 0 || fits(label, index));
  return takesPart ? undefined : false;
}

export function setsClientAddress(variables: object): boolean {
  return Object.keys(variables).some((name) => CLIENT_ADDRESS_VARIABLES.test(name));
}

/** `forward_auth` is a proxy that asks another path, and lets the request go on if it likes the answer. */
export function isForwardAuth({ handler, rewrite, handle_response }: SourceHandler): boolean {
  return handler === 'reverse_proxy' && Boolean(rewrite && handle_response);
}

export function isLogin(handler: SourceHandler): boolean {
  return handler.handler === 'authentication' || isForwardAuth(handler);
}

export function onlyShapesResponse({ handler, request }: SourceHandler): boolean {
  return handler === 'encode' || (handler === 'headers' && !request);
}

/** Whether a request fares alike with this route and without it. One in a group keeps the others from running. */
function isHarmless({ group, terminal, handle = [] }: SourceRoute, notes: LineNotes): boolean {
  const changesNothing = (handler: SourceHandler): boolean => {
    if (handler.handler === 'subroute') return (handler.routes ?? []).every((route) => isHarmless(route, notes));
    if (handler.handler === 'vars')
      return !setsClientAddress(handler) && !notes.find(handler).some((note) => 'why' in note && note.protects);
    return onlyShapesResponse(handler);
  };
  return !group && !terminal && handle.every(changesNothing);
}

function describeMatcher(kind: string): string {
  return kind === 'path' || kind === 'host'
    ? `${kind}, with a wildcard or placeholder inside, or after a rewrite.`
    : `${kind}.`;
}

function anyMatch(results: MatchResult[]): MatchResult {
  return results.includes(true) || (results.includes(undefined) ? undefined : false);
}

function negated(matched: MatchResult): MatchResult {
  return matched === undefined ? undefined : !matched;
}
