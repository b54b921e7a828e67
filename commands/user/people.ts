import type { Names } from '../../core/access/names.ts';
import type { AccessRequests } from '../../core/access/requests.ts';
import type { Users } from '../../core/access/users.ts';
import type { StateSource } from '../../core/changes/changes.ts';

/** What the commands about people work with. */
export interface People {
  users: Users;
  names: Names;
  accessRequests: AccessRequests;
  changes: StateSource;
}
