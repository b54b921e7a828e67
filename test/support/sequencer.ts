import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Parts of paths. The files that match an earlier one start earlier. */
const SLOWEST = [
  '/e2e/crawl',
  '/e2e/crowdsec',
  '/e2e/faults',
  '/e2e/backups',
  '/e2e/scenarios',
  '/e2e/',
  '/caddy/edge',
];

/** Starts slow files first, so that none is left running alone. Vitest has no timings to go by in a fresh clone. */
export class SlowestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

function rankOf({ moduleId }: TestSpecification): number {
  const index = SLOWEST.findIndex((part) => moduleId.includes(part));
  return index === -1 ? SLOWEST.length : index;
}
