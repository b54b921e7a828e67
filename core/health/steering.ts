import { enabledTargets, type Group } from '../routing/model.ts';

/**
 * Whether Caddy runs the group's check too, and keeps traffic off the targets that fail it. It does so only
 * where it is sure to judge as the probe does: it knows one code or class, only GET in older versions,
 * and those follow redirects.
 */
export function steersByCheck(group: Group): boolean {
  const judgedAlike = group.method === 'GET' && /^[245](\d\d|xx)$/.test(group.expect);
  return group.path !== '' && judgedAlike && enabledTargets(group).length > 1;
}
