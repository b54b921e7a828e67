import { z } from 'zod';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { find } from '../../core/model/state.ts';
import { type HashPassword, setBasicLogin } from '../../core/security/logins.ts';
import type { Vault } from '../../core/vault.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';

export const userName = z
  .string()
  .trim()
  .regex(/^[\w.@+-]{1,64}$/, 'A user name is up to 64 letters, digits and . _ @ + -');

// bcrypt reads no further than 72 bytes.
const password = z
  .string()
  .min(1, 'It is empty.')
  .refine((text) => Buffer.byteLength(text) <= 72, 'A password is at most 72 bytes.');

export const authBasic = (changes: Changes, hash: HashPassword, vault: Vault): Command =>
  command({
    name: 'auth basic',
    help: "Put a password in front of a host, or add a user, or change one's password",
    role: 'admin',
    args: {
      domain: knownHost(changes),
      user: {
        schema: userName,
        help: 'The name to log in with',
        label: 'User name',
        question: 'Who should be able to log in?',
      },
      password: { schema: password, help: 'Their password', question: 'What is their password?', secret: true },
    },
    async run({ domain, user, password }, { origin }) {
      const applied = await changes.apply(setBasicLogin(domain, user, vault.seal(await hash(password))), origin);
      const inTheClear = find(applied.state, 'host', domain).tls === 'off';
      return changed(applied, `${user} can log in to ${domain}`, {
        rows: [],
        text: inTheClear ? 'Without TLS, the password crosses the network unencrypted.' : undefined,
      });
    },
  });
