import { groupBy } from '../collections.ts';
import { shortList } from '../text/format.ts';

/** `connection refused on edge; timed out on home`. One that several nodes have, and none lacks, is given alone. */
export function problemsByNode(findings: readonly { node: string; problem: string | undefined }[]): string | undefined {
  const byProblem = groupBy(findings, ({ problem }) => problem);
  if (byProblem.size === 1 && findings.length > 1) return findings[0]?.problem;
  const parts = [...byProblem].flatMap(([problem, same]) =>
    problem ? `${problem} on ${shortList(same.map(({ node }) => node))}` : [],
  );
  return parts.join('; ') || undefined;
}
