import { inKeyOrder } from '../collections.ts';
import { trustedProxies } from '../security/rules.ts';
import { isSwitchedOn, SWITCHES } from '../security/switches.ts';
import type { State } from '../state/state.ts';
import { type ConfigDocument, DOCUMENT_VERSION, documentSchema } from './document.ts';
import { withoutDefaults } from './shapes.ts';

const HEADING = '# Gatehouse config, for /config apply. Defaults are left out, and so are all secrets.\n';

/** Equal states give equal text, so two exports can be compared line by line. */
export async function exportConfig(state: State): Promise<string> {
  const { Document, visit } = await import('yaml');
  const document: ConfigDocument = {
    version: DOCUMENT_VERSION,
    hosts: inKeyOrder(state.host),
    groups: inKeyOrder(state.group),
    windows: inKeyOrder(state.window),
    security: {
      ...Object.fromEntries(SWITCHES.map((name) => [name, isSwitchedOn(state, name)])),
      trusted_proxies: trustedProxies(state),
    },
  };
  const yaml = new Document(withoutDefaults(document, documentSchema), { aliasDuplicateObjects: false });
  // Written as it is, U+FFFD would read as a sign of the wrong encoding.
  visit(yaml, {
    Scalar(_key, node) {
      if (String(node.value).includes('\uFFFD')) node.type = 'QUOTE_DOUBLE';
    },
  });
  return HEADING + yaml.toString({ lineWidth: 0 }).replaceAll('\uFFFD', '\\uFFFD');
}
