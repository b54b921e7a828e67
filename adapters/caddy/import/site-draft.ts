import { admits, isInRange } from '../../../core/import/access-lists.ts';
import type { ParsedGroup, ParsedSite } from '../../../core/import/parsed-config.ts';
import { hostSchema } from '../../../core/model/host-schema.ts';
import type { LoginException } from '../../../core/model/protection.ts';
import { routeFor } from '../../../core/model/routes.ts';
import { isWithin } from '../../../core/model/values/path.ts';
import type { FixedAnswer } from './answers.ts';
import type { Access } from './branches.ts';
import type { Visitor } from './trace.ts';

// What Gatehouse would do with a sample request, if a site came over as it now stands.

/** Where a request ends. With neither field, it gets the host's redirect or finds no upstream. */
export interface Destination {
  /** Of the route that takes it, or empty. */
  path: string;
  upstream?: ParsedGroup;
  stripped: string;
  answer?: FixedAnswer;
}

const BLANK_HOST = hostSchema.parse({ domain: 'blank.invalid', tls: 'auto' });

export function destinationOf(site: ParsedSite, path: string): Destination {
  const { names, settings, upstream } = site;
  const routes = site.routes.map((route) => ({ ...route, group: '' }));
  const route = routeFor({ ...BLANK_HOST, ...settings, aliases: names, routes }, path);
  if (!route) return { path: '', upstream: upstream?.targets?.length ? upstream : undefined, stripped: '' };
  if ('group' in route) {
    const own = routes.find((one) => one === route)?.upstream;
    return { path: route.path, upstream: own, stripped: route.strip ? route.path : '' };
  }
  const { path: ownPath, ...answer } = route;
  return { path: ownPath, stripped: '', answer };
}

export function accessNow({ settings }: ParsedSite, path: string, visitor: Visitor): Access {
  const { allow = [], deny = [], path_acls = [], auth, auth_except = [] } = settings;
  const lists = [{ allow, deny }, ...path_acls.filter((acl) => isWithin(path, acl.path))];
  if (!lists.every((list) => admits(list, visitor.client))) return 'refused';
  return auth && !auth_except.some((exception) => isExcepted(exception, path, visitor)) ? 'login' : 'open';
}

export function isExcepted(exception: LoginException, path: string, { client, method }: Visitor): boolean {
  return (
    (!exception.path || isWithin(path, exception.path)) &&
    (!exception.from || isInRange(client, exception.from)) &&
    (!exception.method || exception.method === method)
  );
}

/** Whether an answer gives a visitor anything. */
export function isContent(answer: FixedAnswer | undefined): boolean {
  return answer !== undefined && !('status' in answer && answer.status >= 400);
}
