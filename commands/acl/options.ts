import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument } from '../../core/chat/command.ts';
import { partPath } from '../../core/model/values/path.ts';
import { givenHost, optional } from '../arguments.ts';

export function listPath(source: StateSource): Argument<string | undefined> {
  return optional({
    schema: partPath,
    help: "Only this path and all below it, such as /admin, on top of the host's lists",
    question: 'For which path?',
    complete: (given) => givenHost(source, given)?.path_acls.map(({ path }) => path) ?? [],
  });
}
