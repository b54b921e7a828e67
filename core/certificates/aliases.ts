import { isDeepStrictEqual } from 'node:util';
import { distinct } from '../collections.ts';
import { certificateSubjects } from '../model/certificate-subjects.ts';
import type { Edit } from '../model/edits.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { wildcardOver } from '../model/values/domain.ts';
import { sentences, shortList } from '../text/format.ts';
import { uploadFor } from './manual.ts';

const MAX_WARNINGS = 3;

/** Names the aliases that a host's uploaded or shared certificate does not cover. */
export function uncoveredAliases(state: State, { domain, tls, aliases }: Host): string | undefined {
  const hasOne = tls === 'wildcard' || (tls === 'manual' && state.certificate.has(domain));
  const uncovered = (hasOne ? aliases : [])
    .flatMap((alias) => certificateSubjects(state).get(alias) ?? [])
    .filter((subject) => subject.host && !uploadFor(state, subject));
  if (uncovered.length === 0) return undefined;
  const namesWith = (isOrdered: boolean): string =>
    shortList(uncovered.filter((subject) => (subject.tls === 'auto') === isOrdered).map((subject) => subject.domain));
  const [ordered, local] = [namesWith(true), namesWith(false)];
  const certificate = `The certificate of ${tls === 'wildcard' ? wildcardOver(domain) : domain}`;
  return sentences(
    local && `${certificate} does not cover ${local}, where Caddy's own CA stands in, so browsers warn.`,
    ordered && `${certificate} does not cover ${ordered}, for which Caddy orders another over port 80 or 443.`,
  );
}

/** The same, for the hosts whose names or certificates these edits changed. */
export function uncoveredAliasWarning(state: State, edits: readonly Edit[]): string | undefined {
  const changed = edits.filter(({ kind, before, after }) =>
    kind === 'host'
      ? before?.tls !== after?.tls || !isDeepStrictEqual(before?.aliases, after?.aliases)
      : kind === 'certificate',
  );
  const warnings = distinct(changed.map(({ key }) => key))
    .flatMap((key) => state.host.get(key) ?? [])
    .flatMap((host) => uncoveredAliases(state, host) ?? []);
  return sentences(...warnings.slice(0, MAX_WARNINGS));
}
