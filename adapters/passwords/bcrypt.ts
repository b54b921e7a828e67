import type { HashPassword } from '../../core/security/logins.ts';

/** Caddy pays this for every wrong password, so more would make a flood of them a way to stall it. */
const COST = 10;

export const hashPassword: HashPassword = async (password) => (await import('bcryptjs')).hash(password, COST);
