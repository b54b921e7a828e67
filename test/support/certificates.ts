import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually, scratchDirectory } from './servers.ts';

/** A fresh key and certificate in PEM, self-signed unless an issuer is given. */
export function makeCertificate(names, { days = 30, issuer = undefined, authority = false } = {}) {
  const directory = scratchDirectory();
  const [keyFile, certFile] = [join(directory, 'key.pem'), join(directory, 'cert.pem')];
  const alternatives = names.map((name) => (/^[\d.]+$/.test(name) ? `IP:${name}` : `DNS:${name}`)).join(',');
  const args = [
    'req',
    '-x509',
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:P-256',
    '-nodes',
    '-days',
    String(days),
  ];
  args.push('-subj', `/CN=${names[0]}`, '-keyout', keyFile, '-out', certFile);
  args.push('-addext', `basicConstraints=critical,CA:${authority}`, '-addext', `subjectAltName=${alternatives}`);
  if (issuer) args.push('-CA', issuer.certFile, '-CAkey', issuer.keyFile);
  execFileSync('openssl', args, { stdio: 'pipe' });
  return { key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8'), keyFile, certFile };
}

const serialOf = ({ cert }) => new X509Certificate(cert).serialNumber;
export const served = async (bot, name) => (await bot.visit(`https://${name}/`)).certificate;
export const serves = (bot, name, made) =>
  eventually(async () => expect((await served(bot, name)).serialNumber).toBe(serialOf(made)));
export const servesLocal = (bot, name) =>
  eventually(async () => expect((await served(bot, name)).issuer).toMatch(/Caddy Local/));

export async function upload(bot, domain, { cert, key }) {
  const uploads = [key, cert].map((text) => ({
    name: 'part.pem',
    read: async (offset) => Buffer.from(text).subarray(offset),
  }));
  return bot.run(`/cert upload ${domain}`, { uploads });
}
