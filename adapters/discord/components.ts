import {
  type APIActionRowComponent,
  type APIButtonComponentWithCustomId,
  type APIMessageComponentInteractionData,
  type APIStringSelectComponent,
  ButtonStyle,
  ComponentType,
} from 'discord.js';
import { chunked } from '../../core/collections.ts';
import type { Message, StoredButton } from '../../core/reply.ts';
import { shorten } from '../../core/text/format.ts';

export type ComponentRow = APIActionRowComponent<APIButtonComponentWithCustomId | APIStringSelectComponent>;

const LIMITS = { rows: 5, buttonsPerRow: 5, buttonLabel: 80, options: 25, optionLabel: 100 };
/** More than three buttons wrap untidily on a phone, so a row is wider only for want of room. */
const ROW_WIDTHS = [3, 4, LIMITS.buttonsPerRow];
/** A longer list is a select menu. */
const MAX_ITEM_BUTTONS = 5;
const STYLES = { primary: ButtonStyle.Primary, danger: ButtonStyle.Danger, plain: ButtonStyle.Secondary } as const;
/** Marks the button that opens a form. A stored id never holds a colon. */
const FORM_PREFIX = 'form:';

/** A message's buttons in the roomiest layout that fits, and how many of them not even select menus could hold. */
export function componentsOf(message: Message): { rows: ComponentRow[]; leftOut: number } {
  const { buttons = [] } = message;
  // Discord refuses a whole message over one repeated id. Of two such buttons, the one that leads away stays.
  const inOrder = buttons.toSorted((a, b) => Number(b.group === 'navigation') - Number(a.group === 'navigation'));
  const distinct = inOrder.filter(({ id }, index) => inOrder.findIndex((other) => other.id === id) === index);
  const inGroup = (wanted: StoredButton['group']) => distinct.filter(({ group }) => group === wanted);
  const [items, pages, navigation] = [inGroup('item'), inGroup('page'), inGroup('navigation')];
  const opener = formOpener(message);
  const plain = [...opener, ...inGroup(undefined)];

  const list = (width: number) =>
    items.length > MAX_ITEM_BUTTONS ? selectRows(items, 'Choose…') : buttonRows(items, width);
  const lastRows = buttonRows([...pages, ...navigation]);
  const fitting = [
    ...ROW_WIDTHS.map((width) => [
      ...list(width),
      ...buttonRows(plain, width),
      ...buttonRows(pages),
      ...buttonRows(navigation),
    ]),
    [...list(LIMITS.buttonsPerRow), ...buttonRows(plain), ...lastRows],
    [
      ...list(LIMITS.buttonsPerRow),
      ...buttonRows(plain.slice(0, LIMITS.buttonsPerRow)),
      ...selectRows(plain.slice(LIMITS.buttonsPerRow), 'More…'),
      ...lastRows,
    ],
  ].find(({ length }) => length <= LIMITS.rows);
  if (fitting) return { rows: fitting, leftOut: 0 };

  const kept = buttonRows([...opener, ...pages, ...navigation]);
  const others = [...inGroup(undefined), ...items];
  const room = (LIMITS.rows - kept.length) * LIMITS.options;
  return {
    rows: [...selectRows(others.slice(0, room), 'Choose…'), ...kept],
    leftOut: Math.max(others.length - room, 0),
  };
}

/** A question that takes only the values on its buttons needs none. */
function formOpener({ form, buttons = [] }: Message): StoredButton[] {
  if (!form) return [];
  const [field, ...others] = form.fields;
  const hasItems = buttons.some(({ group }) => group === 'item');
  if (hasItems && (field?.choices || field?.closed) && others.length === 0) return [];
  const forOne = field?.file ? 'Attach a file' : field?.choices ? 'Choose' : 'Type an answer';
  const label = others.length > 0 ? 'Fill in the form' : forOne;
  return [{ id: FORM_PREFIX + form.id, label, style: hasItems ? undefined : 'primary' }];
}

function buttonRows(buttons: readonly StoredButton[], width = LIMITS.buttonsPerRow): ComponentRow[] {
  return chunked(buttons, width).map((row) => ({
    type: ComponentType.ActionRow,
    components: row.map(({ id, label, style }) => ({
      type: ComponentType.Button,
      custom_id: id,
      label: shorten(label, LIMITS.buttonLabel),
      style: STYLES[style ?? 'plain'],
    })),
  }));
}

function selectRows(buttons: readonly StoredButton[], placeholder: string): ComponentRow[] {
  return chunked(buttons, LIMITS.options).map((options, index) => ({
    type: ComponentType.ActionRow,
    components: [
      {
        type: ComponentType.StringSelect,
        custom_id: `select:${options[0]?.id}`,
        placeholder: index === 0 ? placeholder : 'More…',
        options: options.map(({ id, label }) => ({ value: id, label: shorten(label, LIMITS.optionLabel) })),
      },
    ],
  }));
}

/** The stored id behind a pressed button, or behind the option that was picked. */
export function pressedIdOf(data: APIMessageComponentInteractionData): string {
  if (data.component_type === ComponentType.StringSelect) return data.values[0] ?? '';
  return formIdOf(data.custom_id) ?? data.custom_id;
}

/** The id of the form that a button opens, if it opens one. */
export function formIdOf(customId: string): string | undefined {
  return customId.startsWith(FORM_PREFIX) ? customId.slice(FORM_PREFIX.length) : undefined;
}
