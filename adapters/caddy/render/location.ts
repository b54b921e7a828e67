import { distinct } from '../../../core/collections.ts';
import { defaultPort, type Endpoint } from '../../../core/model/values/address.ts';
import type { DetectedFeatures } from '../features.ts';
import { escapeRegExp, type Json } from './json.ts';

/** What a target does not know about the URL that the visitor used. */
export interface VisitorUrl {
  /** The placeholder for its scheme. */
  scheme: string;
  /** Taken off the path before the target saw it. */
  strippedPrefix: string;
  /** The Host header that the target was sent instead, if a rule gives one. */
  otherHost: string | undefined;
}

interface Rewrite extends Json {
  search_regexp: string;
  replace: string;
}

/** Stands for the visitor's host in a regexp. No header has a line break. */
const MARK = '\n';
const PATH_START = '(?:/|([?#]|$))';

/**
 * Turns a `Location` that points at a target into one that the visitor can follow. Every pattern is anchored, so a
 * redirect to another site stays as it is, whatever its query holds.
 */
export function locationRewrites(
  targets: readonly Endpoint[],
  visitor: VisitorUrl,
  features: DetectedFeatures,
  dialPlaceholders: readonly string[] = [],
): Json[] {
  const origins =
    dialPlaceholders.length > 0
      ? originsThroughFiles(targets, dialPlaceholders, visitor.otherHost)
      : distinct(targets.flatMap((target) => originsOf(target, visitor.otherHost)));
  const ownOrigin = {
    search_regexp: `^(?i:${origins.join('|')})${PATH_START}`,
    replace: `${visitor.scheme}://{http.request.hostport}/$1`,
  };
  const ownPath = pathRewrite(targets[0]?.basePath ?? '', visitor.strippedPrefix);
  const withHost = features.has('regexp_placeholders') ? withPlaceholder : withMarked;
  return [
    ...withHost('{http.request.host}', ownOrigin),
    ...(ownPath ? withHost('{http.request.hostport}', ownPath) : []),
  ];
}

/** A target calls itself by its address, or by the name in the Host header with its own port. */
function originsOf({ scheme, dial, port }: Endpoint, otherHost: string | undefined): string[] {
  const names = [dial, otherHost].flatMap((name) => (name ? escapeRegExp(name.replace(/:\d+$/, '')) : []));
  const name = `(?:${[...names, MARK].join('|')})`;
  // Without a port, only the target's own scheme means the target. The other is a redirect to HTTPS, or away from it.
  const withoutPort = port === defaultPort(scheme) ? [`${scheme === 'https' ? 'https' : 'http'}://${name}`] : [];
  return [`(?:https?:)?//${name}:${port}`, ...withoutPort];
}

/** Names no address, so that a swap leaves it as it is. The target that answered may be one that is draining. */
function originsThroughFiles(
  targets: readonly Endpoint[],
  dialPlaceholders: readonly string[],
  otherHost: string | undefined,
): string[] {
  const others = otherHost ? [escapeRegExp(otherHost.replace(/:\d+$/, ''))] : [];
  const name = `(?:${['\\[?\\Q{http.reverse_proxy.upstream.host}\\E\\]?', ...others, MARK].join('|')})`;
  const onDefaultPort = targets.find(({ scheme, port }) => port === defaultPort(scheme));
  return [
    `(?:https?:)?//${name}:{http.reverse_proxy.upstream.port}`,
    ...(onDefaultPort ? [`${onDefaultPort.scheme === 'https' ? 'https' : 'http'}://${name}`] : []),
    ...(targets.length > 1 ? dialPlaceholders.map((dial) => `(?:https?:)?//\\Q${dial}\\E`) : []),
  ];
}

function pathRewrite(basePath: string, strippedPrefix: string): Rewrite | undefined {
  const origin = `^((?:https?:)?//${MARK})?`;
  const prefix = encodeURI(strippedPrefix);
  const restored = `\${1}${prefix.replaceAll('$', '$$$$')}`;
  // All slashes after the base path go, since two at the start would name another site.
  if (basePath)
    return { search_regexp: `${origin}${escapeRegExp(basePath)}(?:/[/\\\\\\t]*|([?#]|$))`, replace: `${restored}/$2` };
  if (!prefix) return undefined;
  // An app that has been told its prefix adds it by itself.
  return { search_regexp: `${origin}(?:${escapeRegExp(prefix)}([/?#]|$)|(/(?:[^/]|$)))`, replace: `${restored}$2$3` };
}

/** Caddy compiles such a regexp for each redirect, and not for each host at every load. */
function withPlaceholder(placeholder: string, rewrite: Rewrite): Json[] {
  return [{ ...rewrite, search_regexp: rewrite.search_regexp.replaceAll(MARK, `\\Q${placeholder}\\E`) }];
}

/** Where a regexp cannot hold a placeholder, the mark takes the host's place in the header for a moment. */
function withMarked(placeholder: string, rewrite: Rewrite): Json[] {
  return [{ search: `//${placeholder}`, replace: `//${MARK}` }, rewrite, { search: MARK, replace: placeholder }];
}
