/** From least to most trusted. Each can do all that the ones before it can. */
export const ROLES = ['viewer', 'operator', 'admin'] as const;

export type Role = (typeof ROLES)[number];

/** Each completes "They can". */
export const ABILITIES: Record<Role, string> = {
  viewer: 'see hosts, health and history',
  operator: 'change routing and handle outages',
  admin: 'do everything',
};

export function withArticle(role: Role): string {
  return `${role === 'viewer' ? 'a' : 'an'} ${role}`;
}

export function permits(held: Role | undefined, needed: Role | 'anyone'): boolean {
  return needed === 'anyone' || (held !== undefined && ROLES.indexOf(held) >= ROLES.indexOf(needed));
}

export function lowerOf(one: Role | undefined, other: Role | undefined): Role | undefined {
  return ROLES.findLast((role) => permits(one, role) && permits(other, role));
}
