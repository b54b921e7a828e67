import { distinct, groupBy } from '../../core/collections.ts';
import { EVERYONE, isInRange, listsAdmitting, MAY_BE_BEHIND_PROXY, rangesIn } from '../../core/import/access-lists.ts';
import { type ParsedSite, protectionWarning } from '../../core/import/parsed-config.ts';
import { unknownColumns } from './columns.ts';
import { dependsOnRealIp } from './real-ip.ts';
import { isOn, type TableRow, type Tables, textIn } from './tables.ts';

export type ImportedAccessList = Pick<ParsedSite, 'settings' | 'users' | 'warnings'>;

/** Every access list, by its id. */
export function accessLists(tables: Tables): Map<number, ImportedAccessList> {
  const clients = groupBy(tables.access_list_client, (row) => row.access_list_id);
  const accounts = groupBy(tables.access_list_auth, (row) => row.access_list_id);
  return new Map(
    tables.access_list.map((list) => [
      Number(list.id),
      readAccessList(list, clients.get(list.id) ?? [], accounts.get(list.id) ?? []),
    ]),
  );
}

function readAccessList(list: TableRow, clients: TableRow[], accounts: TableRow[]): ImportedAccessList {
  const users = accounts
    .map((row) => ({ name: textIn(row.username), password: String(row.password ?? '') }))
    .filter(({ password }) => password !== '');
  const { settings, warnings } = clients.length > 0 ? addressRules(clients) : { settings: {}, warnings: [] };
  warnings.push(...unknownColumns(list, 'access list'));
  if (users.length < accounts.length) warnings.push(protectionWarning('Users who have no password.'));
  if (clients.length + accounts.length === 0) warnings.push(protectionWarning('Its access list, which is empty.'));
  if (accounts.length === 0) return { settings, users, warnings };
  if (isOn(list.satisfy_any) && clients.length > 0)
    warnings.push(protectionWarning('Satisfy Any: here a visitor needs both an allowed address and the password.'));
  if (!isOn(list.satisfy_any) && clients.length === 0)
    warnings.push(
      protectionWarning('Satisfy All with no allowed address, where most versions keep out even its users.'),
    );
  const request_headers = list.pass_auth === undefined || isOn(list.pass_auth) ? [] : ['-Authorization'];
  return { settings: { ...settings, auth: 'basic', request_headers }, users, warnings };
}

/** In nginx the first rule that matches decides, and Nginx Proxy Manager ends the list with `deny all`. */
function addressRules(clients: TableRow[]): Pick<ParsedSite, 'settings' | 'warnings'> {
  const rules = clients.map(({ address, directive }) => ({
    allows: directive === 'allow',
    ranges: textIn(address) === 'all' ? EVERYONE : rangesIn([textIn(address)]),
  }));
  const { exact, ...settings } = listsAdmitting(
    distinct(rules.flatMap(({ ranges }) => ranges)),
    (client) => rules.find(({ ranges }) => ranges.some((range) => isInRange(client, range)))?.allows ?? false,
  );
  const warnings = [
    ...(exact ? [] : [protectionWarning('The order of its allow and deny rules: here a deny always wins.')]),
    ...(rules.some(({ ranges }) => ranges.length === 0)
      ? [protectionWarning('An access rule that is not an address.')]
      : []),
    ...(dependsOnRealIp(settings) ? [MAY_BE_BEHIND_PROXY] : []),
  ];
  return { settings, warnings };
}
