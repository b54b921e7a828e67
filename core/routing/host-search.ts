import { hostFor, namesOf } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import { asciiName } from '../model/values/domain.ts';
import { nearest } from '../text/nearest.ts';

/** The one host that a message names, a word that several hosts share, or the host that a typo likely meant. */
export type HostSearchResult = { domain: string } | { part: string } | { likely: string };

const MAX_WORDS = 30;

/** In a sentence these are only words, though `downloads.lan` holds one. */
const COMMON_WORDS = new Set(
  `about again back been broken check could does down fine from good have here host hosts http https just know like
  look much need okay open please show site sites slow status still test thanks that there they this what when where
  which will with work working works would your`.split(/\s+/),
);

/** Finds a host by its name, an alias, a URL or a part of these, anywhere in a message. */
export function searchHosts(state: State, message: string): HostSearchResult | undefined {
  const words = message.trim().split(/\s+/, MAX_WORDS).map(nameIn).filter(Boolean);
  const [exact] = words.flatMap((word) => hostFor(state, word) ?? []);
  if (exact) return { domain: exact.domain };

  const hosts = [...state.host.values()];
  const telling = words.length > 1 ? words.filter((word) => !COMMON_WORDS.has(word)) : words;
  const shortest = words.length > 1 ? 4 : 3;
  const rules = [
    (name: string, word: string) => name.startsWith(`${word}.`),
    (name: string, word: string) => word.length >= shortest && name.includes(word),
  ];
  for (const matches of rules) {
    const [best] = telling
      .map((word) => ({ word, found: hosts.filter((host) => namesOf(host).some((name) => matches(name, word))) }))
      .filter(({ found }) => found.length > 0)
      .sort((a, b) => a.found.length - b.found.length);
    const [host, another] = best?.found ?? [];
    if (best && host) return another ? { part: best.word } : { domain: host.domain };
  }

  const spellings = new Map(
    hosts.flatMap(({ domain }) => [domain, domain.replace(/\..*/, '')].map((one) => [one, domain])),
  );
  // Short words are all a typo away from each other.
  const [likely] = telling.flatMap(
    (word) => (word.length > 5 && spellings.get(nearest(word, spellings.keys()) ?? '')) || [],
  );
  return likely ? { likely } : undefined;
}

/** `app.lan`, from `(https://App.lan:8443/login),` or `app.lan's`. */
function nameIn(word: string): string {
  const [, name = ''] = /^[^\p{L}\p{N}*]*(?:https?:\/\/)?([\p{L}\p{N}*._-]{1,253})/iu.exec(word) ?? [];
  const bare = name.replace(/[._-]+$/, '').toLowerCase();
  // As a name, a number would be read as an IP address.
  return /^[\w*.-]*$/.test(bare) ? bare : asciiName(bare);
}
