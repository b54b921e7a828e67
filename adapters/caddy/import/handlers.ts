import { emptySite, harmlessWarning, type ParsedSite, protectionWarning } from '../../../core/import/parsed-config.ts';
import { REDIRECT_CODES, redirectUrl } from '../../../core/model/values/redirect.ts';
import { isRefusal, locationOf } from './answers.ts';
import { addHeaders, dropDependentRules } from './headers.ts';
import {
  ALL_HARMLESS,
  PLACEHOLDER,
  type SourceHandler,
  type SourceHeaderOperations,
  unsupportedFields,
} from './json.ts';
import { addLogin } from './logins.ts';
import type { LineNotes } from './notes.ts';
import { groupOf } from './proxy.ts';
import { isLogin, setsClientAddress, type Trace } from './trace.ts';

/** The site that would treat every request as this one was treated. */
export function siteFromTrace({ passed, answer, basePath }: Trace, notes: LineNotes): ParsedSite {
  const site = emptySite([]);
  for (const handler of passed) addMiddleware(site, handler, notes);
  if (answer?.handler === 'reverse_proxy') site.upstream = groupOf(answer, site, basePath);
  else if (answer && locationOf(answer)) addRedirect(site, answer);
  else if (answer && !isRefusal(answer))
    site.warnings.push(harmlessWarning(answer.handler === 'file_server' ? 'Serving files.' : 'A fixed answer.'));
  dropDependentRules(site);
  return site;
}

function addMiddleware(site: ParsedSite, handler: SourceHandler, notes: LineNotes): void {
  const { settings, warnings } = site;
  if (isLogin(handler)) addLogin(site, handler);
  else if (handler.handler === 'headers') {
    addHeaders(site, 'request', handler.request as SourceHeaderOperations | undefined, { beforeProxy: true });
    addHeaders(site, 'response', handler.response as SourceHeaderOperations | undefined);
  } else if (handler.handler === 'encode') {
    const { encodings, prefer, ...rest } = handler;
    settings.compress = true;
    warnings.push(...unsupportedFields(rest, 'encode', ALL_HARMLESS));
  } else if (handler.handler === 'request_body') {
    const { max_size, ...rest } = handler;
    const earlier = Number.parseInt(settings.max_body ?? '', 10) || Number.POSITIVE_INFINITY;
    if (max_size) settings.max_body = `${Math.min(Number(max_size), earlier)}B`;
    warnings.push(...unsupportedFields(rest, 'request_body', /_timeout$/));
  } else if (handler.handler === 'vars') {
    const noted = notes.find(handler);
    if (noted.length === 0)
      warnings.push(...unsupportedFields(handler, 'vars', setsClientAddress(handler) ? undefined : ALL_HARMLESS));
    for (const note of noted) {
      if ('why' in note) warnings.push(note);
      else if ('provider' in note) Object.assign(settings, { tls: 'dns', provider: note.provider });
      else if ('resolvers' in note) site.resolvers = note.resolvers;
    }
  } else if (handler.handler === 'rewrite') warnings.push(protectionWarning('A rewrite, which may hide a path.'));
  else warnings.push(protectionWarning(`The ${handler.handler} handler.`));
}

function addRedirect({ settings, warnings }: ParsedSite, answer: SourceHandler): void {
  const { status_code, headers, ...rest } = answer;
  const location = locationOf(answer) ?? '';
  const target = location.replace(/\/?\{http\.request\.uri\}$/, '');
  const url = /^https?:\/\//.test(target) && !PLACEHOLDER.test(target) && redirectUrl.safeParse(target).data;
  const code = REDIRECT_CODES.find((one) => one === Number(status_code));
  if (url && code) settings.redirect = { url, code, keep_path: target !== location };
  else warnings.push(harmlessWarning('A redirect that is not to a fixed URL.'));
  const { Location, ...otherHeaders } = headers as Record<string, unknown>;
  warnings.push(...unsupportedFields({ ...rest, ...otherHeaders }, 'a redirect', ALL_HARMLESS));
}
