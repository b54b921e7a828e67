import type { State } from '../model/state.ts';
import { mapInSlices } from '../slices.ts';
import { type ConfigDocument, documentOf, documentSchema } from './document.ts';
import { withoutDefaults } from './yaml-values.ts';

const HEADING = '# Gatehouse config, for /config apply. Defaults are left out, and so are all secrets.\n';

/** Equal states give equal text, so two exports can be compared line by line. */
export async function exportConfig(state: State): Promise<string> {
  const { Document, visit } = await import('yaml');
  const textOf = (sections: ConfigDocument): string => {
    const yaml = new Document(withoutDefaults(sections, documentSchema), { aliasDuplicateObjects: false });
    // Written as it is, U+FFFD would read as a sign of the wrong encoding.
    visit(yaml, {
      Scalar(_key, node) {
        if (String(node.value).includes('\uFFFD')) node.type = 'QUOTE_DOUBLE';
      },
    });
    return yaml.toString({ lineWidth: 0 }).replaceAll('\uFFFD', '\\uFFFD');
  };

  let text = HEADING;
  for (const [name, content] of Object.entries(documentOf(state))) {
    if (Array.isArray(content) && content.length > 0) {
      // A list is written item by item, so that other work can run.
      const key = `${name}:\n`;
      const items = await mapInSlices(content, (item) => textOf({ [name]: [item] }).slice(key.length));
      text += key + items.join('');
    } else if (content !== undefined) text += textOf({ [name]: content });
  }
  return text;
}
