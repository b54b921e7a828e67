import { domainToASCII } from 'node:url';
import { parse as parseSuffix } from 'tldts';
import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';

const MAX_NAME_LENGTH = 253;
const DOMAIN_LABEL = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;
const EXAMPLE = 'as in app.example.com or *.example.com';

/** Lower case and Punycode, without a trailing dot. Empty if the text cannot be a name. */
export function asciiName(text: string): string {
  // domainToASCII would decode or cut at these instead of refusing them.
  return /[\s%/\\?#@:]/.test(text) ? '' : domainToASCII(text).replace(/\.$/, '');
}

/** A domain as Caddy will match it, from a domain as people type or paste it. */
export function parseDomain(text: string): string {
  const bare = text.replace(/^https?:\/\//i, '').replace(/(?<!\/)\/+$/, '');
  if (bare.includes('/')) invalid(`${quoted(text)} has a path: give the domain alone, ${EXAMPLE}.`);
  if (/:\d+$/.test(bare)) invalid(`${quoted(text)} has a port: give the domain that visitors type, ${EXAMPLE}.`);
  const wildcard = bare.startsWith('*.') ? '*.' : '';
  const name = asciiName(bare.slice(wildcard.length));
  if (wildcard.length + name.length > MAX_NAME_LENGTH) invalid(`A domain has at most ${MAX_NAME_LENGTH} characters.`);
  if (/^[\d.]+$/.test(name)) invalid(`${quoted(text)} is an IP address: give a domain, ${EXAMPLE}.`);
  if (!name.split('.').every((label) => DOMAIN_LABEL.test(label))) {
    invalid(`${quoted(text)} is not a domain: use letters, digits and hyphens, at most 63 between dots, ${EXAMPLE}.`);
  }
  return wildcard + name;
}

/** A host's own group is named after its domain, so every domain is also a group name. */
export function parseGroupName(text: string): string {
  if (/^[a-z0-9_][a-z0-9_-]{0,62}$/i.test(text)) return text.toLowerCase();
  try {
    return parseDomain(text);
  } catch {
    return invalid(`${quoted(text)} is not a group name: use up to 63 letters, digits, _ and -, as in web-pool.`);
  }
}

export function isWildcard(domain: string): boolean {
  return domain.startsWith('*.');
}

/** The wildcard that would match a name. It stands for exactly one label. */
export function wildcardOver(name: string): string {
  return name.replace(/^[^.]+/, '*');
}

/** A name that a visitor of this host could ask for. */
export function sampleName(domain: string): string {
  return domain.replace('*', 'gatehouse-check');
}

/** Whether a public CA could sign it. */
export function isPublicName(domain: string): boolean {
  const { isIcann, domain: registered } = parseSuffix(sampleName(domain));
  return isIcann === true && registered !== null && !/\.(arpa|onion)$/.test(domain);
}

export const domainName = parsedBy(parseDomain);

/** The name that a TLS client asks for. */
export const serverName = parsedBy((text) => {
  const name = asciiName(text);
  return name.length <= MAX_NAME_LENGTH && /^(?![\d.]+$)[\w-]{1,63}(\.[\w-]{1,63})*$/.test(name)
    ? name
    : invalid(
        `${quoted(text)} is not a server name: give one name, not an address or a wildcard, as in nas.example.com.`,
      );
});

export const groupName = parsedBy(parseGroupName);
