import { isDeepStrictEqual } from 'node:util';
import { type ClientRange, listsAdmitting } from '../../../core/import/access-lists.ts';
import {
  harmlessWarning,
  type ImportWarning,
  type ParsedSite,
  protectionWarning,
} from '../../../core/import/parsed-config.ts';
import { type FixedAnswer, fixedAnswer, isRefusal, locationOf } from './answers.ts';
import { siteFromTrace } from './handlers.ts';
import type { LineNotes } from './notes.ts';
import { isLogin, onlyShapesResponse, type Routing, type Samples, type Trace, trace, type Visitor } from './trace.ts';

/** What stands between a visitor and what a path serves. */
export type Access = 'refused' | 'login' | 'open';

/** How the requests for one path were treated. */
export interface Branch {
  path: string;
  /** Whether a matcher names the path. Any other lies at the edge of one that does. */
  isNamed: boolean;
  /** As the visitors who got through found it. */
  site: ParsedSite;
  stripped: string;
  answer?: FixedAnswer;
  /** Whether any visitor got an error, or had the connection cut. */
  refuses: boolean;
  accessFor(visitor: Visitor): Access;
}

/** One name's requests, in samples that stand for them all. */
export interface SampledSite {
  root: Branch;
  /** The root is the first. */
  branches: Branch[];
  visitors: Visitor[];
}

type TraceOf = (visitor: Visitor) => Trace;

const ROOT = '/*';
const MAX_PATHS = 600;
const MAX_TRACES = 50_000;

/** Traces a request for each path, range and method that the routes mention, unless those are too many. */
export function sampleSite(name: string, routing: Routing): SampledSite | undefined {
  const samples: Samples = { paths: new Set([ROOT]), edges: new Set(), ranges: new Set(), methods: new Set() };
  const size = (): number => samples.paths.size + samples.edges.size + samples.ranges.size + samples.methods.size;
  const traced = new Map<string, Trace>();
  const traceOf = (path: string, { client, method }: Visitor): Trace => {
    const key = `${client} ${method} ${path}`;
    const result = traced.get(key) ?? trace(routing, { name, path, client, method }, samples);
    traced.set(key, result);
    return result;
  };
  // Each trace may find more to trace.
  for (;;) {
    const before = size();
    const paths = [...new Set([...samples.paths, ...samples.edges])];
    const clients = [undefined, ...samples.ranges];
    const visitors = [undefined, ...samples.methods].flatMap((method) => clients.map((client) => ({ client, method })));
    if (paths.length > MAX_PATHS || paths.length * visitors.length > MAX_TRACES) return undefined;
    for (const path of paths) for (const visitor of visitors) traceOf(path, visitor);
    if (size() > before) continue;
    const branches = paths.map((path) => ({
      ...branchFor(path, visitors, (visitor) => traceOf(path, visitor), routing.notes),
      isNamed: samples.paths.has(path),
    }));
    return { root: branches[0] as Branch, branches, visitors };
  }
}

function branchFor(path: string, visitors: Visitor[], traceOf: TraceOf, notes: LineNotes): Omit<Branch, 'isNamed'> {
  const clients = visitors.filter(({ method }) => !method).map(({ client }) => client);
  const usual = (client: ClientRange): Trace => traceOf({ client });
  const all = clients.map(usual);
  const served = mostUseful(all);
  const typical =
    served.find(({ passed }) => passed.some(isLogin)) ??
    served[0] ??
    all.find(({ answer }) => !isRefusal(answer)) ??
    (all.at(-1) as Trace);
  const fixed = fixedAnswer(typical.answer, notes);
  // A host cannot give a fixed answer to every path, so at the root that is a loss.
  const isKept = fixed && path !== ROOT;
  const site = siteFromTrace(isKept ? { ...typical, answer: undefined } : typical, notes);
  site.warnings.push(...(isKept ? fixed.warnings : []), ...visitors.flatMap((visitor) => traceOf(visitor).warnings));

  const isAdmitted = (client: ClientRange): boolean => served.includes(usual(client));
  const isTypical = (one: Trace): boolean => isSame(one, typical) || isSame(one, withoutLogin(typical));
  if (!served.every(isTypical))
    site.warnings.push(protectionWarning("Treatment that depends on the visitor's address."));
  if (served.length > 0 && served.length < all.length) {
    const ranges = clients.filter((client) => client !== undefined);
    const { exact, ...lists } = listsAdmitting(ranges, isAdmitted);
    Object.assign(site.settings, lists);
    if (!exact) site.warnings.push(protectionWarning('An exception inside a denied range: here a deny always wins.'));
    if (all.some((one) => !served.includes(one) && one.answer && !isRefusal(one.answer)))
      site.warnings.push(harmlessWarning('Its answer to visitors outside the access list, who now get 403.'));
  }
  for (const visitor of visitors) {
    const [own, other] = [traceOf(visitor), usual(visitor.client)];
    if (!isSame(own, other) && !(isAdmitted(visitor.client) && isTypical(own)))
      site.warnings.push(methodWarning(visitor, own, other, isAdmitted(visitor.client)));
  }
  return {
    path,
    site,
    stripped: typical.stripped,
    answer: fixed?.answer,
    refuses: visitors.some((visitor) => isRefusal(traceOf(visitor).answer)),
    accessFor(visitor) {
      if (!isAdmitted(visitor.client)) return 'refused';
      const own = isTypical(traceOf(visitor)) ? traceOf(visitor) : usual(visitor.client);
      return own.passed.some(isLogin) ? 'login' : 'open';
    },
  };
}

/** Those that reach an upstream, or else those that are redirected, or else those that get a fixed answer. */
function mostUseful(traces: Trace[]): Trace[] {
  const kinds = [
    traces.filter(({ answer }) => answer?.handler === 'reverse_proxy'),
    traces.filter(({ answer }) => answer && locationOf(answer)),
    traces.filter(({ answer }) => answer?.handler === 'static_response' && !isRefusal(answer)),
  ];
  return kinds.find((kind) => kind.length > 0) ?? [];
}

function methodWarning({ method }: Visitor, own: Trace, usual: Trace, isAdmitted: boolean): ImportWarning {
  const essence = (one: Trace): Trace => ({ ...one, passed: one.passed.filter((step) => !onlyShapesResponse(step)) });
  return {
    why: `Its own treatment of ${method} requests.`,
    protects: isAdmitted && !isSame(essence(own), essence(usual)),
  };
}

function withoutLogin(one: Trace): Trace {
  return { ...one, passed: one.passed.filter((handler) => !isLogin(handler)) };
}

function isSame(first: Trace, second: Trace): boolean {
  return first === second || isDeepStrictEqual({ ...first, warnings: [] }, { ...second, warnings: [] });
}

/** The path that a rule here would have for this branch. */
export function prefixOf({ path }: Pick<Branch, 'path'>): string {
  return path.replace(/\/\*?$/, '');
}
