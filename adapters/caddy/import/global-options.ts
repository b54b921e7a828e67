import { type ImportWarning, protectionWarning } from '../../../core/import/parsed-config.ts';
import { CLIENT_ADDRESS_OPTIONS, changesNothing, HARMLESS } from './harmless.ts';
import { describeLine, TRUSTED_PROXIES } from './notes.ts';
import type { Statement } from './syntax.ts';

/** What a Caddyfile's global options mean for its sites. */
export interface GlobalOptions {
  /** Those that Caddy is shown. */
  kept: Statement[];
  warnings: ImportWarning[];
  /** The provider of a global DNS challenge. */
  provider?: string;
  /** Whether a visitor's address could come from a header. */
  trustsProxies: boolean;
  /** The line of the `order` that moves each directive. Caddy is not shown it, as 2.6 would keep it for later files. */
  reordered: Map<string, number>;
}

const KEPT = /^(email|acme_ca|local_certs|http_port|https_port|default_bind)$/;

export function readGlobalOptions(block: Statement[], passes: (option: Statement) => boolean): GlobalOptions {
  const options: GlobalOptions = { kept: [], warnings: [], trustsProxies: false, reordered: new Map() };
  const drop = (option: Statement, harmless: boolean): void => {
    if (!changesNothing(option.words)) options.warnings.push({ why: describeLine(option), protects: !harmless });
  };

  for (const option of block) {
    const [name = '', value = ''] = option.words;
    if (name === 'acme_dns') options.provider = value;
    if (KEPT.test(name) && !option.block && passes(option)) options.kept.push(option);
    else if (name === 'servers') {
      for (const setting of option.block ?? []) {
        const ofAddress = CLIENT_ADDRESS_OPTIONS.test(setting.words[0] ?? '');
        options.trustsProxies ||= ofAddress;
        if (setting.words[0] === 'trusted_proxies') options.warnings.push(TRUSTED_PROXIES);
        else drop(setting, ofAddress || isHarmlessToServer(setting));
      }
    } else if (name !== 'order') drop(option, HARMLESS.globalOptions.test(name));
    // Named routes have been inlined, so no line is left that would show which sites invoke one.
    else if (value === 'invoke' || !/^\w+$/.test(value)) options.warnings.push(protectionWarning(describeLine(option)));
    else options.reordered.set(value, option.line);
  }
  return options;
}

function isHarmlessToServer({ words: [name = '', ...args], block = [] }: Statement): boolean {
  if (name !== 'listener_wrappers') return HARMLESS.serverOptions.test(name);
  return [...args, ...block.map(({ words }) => words[0] ?? '')].every((one) => HARMLESS.listenerWrappers.test(one));
}
