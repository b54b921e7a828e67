import { createRequire } from 'node:module';
import { Resvg } from '@resvg/resvg-js';
import { FONT_FAMILY, widthOf } from '../../adapters/chart/text.ts';
import { escapeMarkup } from '../../core/text/format.ts';
import type { TelegramMessage } from '../support/telegram/state.ts';

type Turn = { typed: string } | TelegramMessage;

const [WIDTH, MARGIN, PADDING, GAP] = [400, 12, 11, 4];
const [TEXT_SIZE, LINE, BUTTON_HEIGHT, MARK_WIDTH] = [13, 18, 30, 20];
const BUBBLE_WIDTH = 356;
const BOLD_WIDENING = 1.1;
const COLOURS = {
  chat: '#dce6ef',
  bot: '#ffffff',
  own: '#d9f5c5',
  button: '#5f7f9c',
  text: '#1f2328',
  note: '#59636e',
};

/** The font has no colour emoji, so each is drawn as a disc, with a sign that the font does have. */
const MARKS = {
  '✅': ['#2da44e', '✓'],
  ℹ️: ['#3b82d6', 'i'],
  '🚨': ['#d1242f', '!'],
  '🟢': ['#4ac26b', ''],
  '🔴': ['#d1242f', ''],
};

/** A PNG of a Telegram chat at a phone's width, from the HTML and the keyboards that the bot sent. */
export function drawConversation(turns: readonly Turn[]): Buffer {
  let height = MARGIN;
  const groups = turns.map((turn) => {
    const drawn = 'typed' in turn ? ownMessage(turn.typed) : botMessage(turn);
    const top = height;
    height += drawn.height + MARGIN;
    return `<g transform="translate(0 ${top})">${drawn.svg}</g>`;
  });
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-size="${TEXT_SIZE}" xml:space="preserve">${groups.join('')}</svg>`;
  const fontFiles = ['DejaVuSans', 'DejaVuSans-Bold'].map((name) =>
    createRequire(import.meta.url).resolve(`dejavu-fonts-ttf/ttf/${name}.ttf`),
  );
  const font = { fontFiles, loadSystemFonts: false, defaultFontFamily: FONT_FAMILY };
  return new Resvg(svg, { font, background: COLOURS.chat, fitTo: { mode: 'zoom', value: 1.5 } }).render().asPng();
}

function ownMessage(typed: string) {
  const [width, height] = [widthOf(typed, TEXT_SIZE) + 2 * PADDING, LINE + PADDING];
  const left = WIDTH - MARGIN - width;
  return {
    height,
    svg: box(left, 0, width, height, COLOURS.own) + centred(left + width / 2, height / 2, typed, COLOURS.text),
  };
}

function botMessage({ html, keyboard }: TelegramMessage) {
  let y = PADDING / 2;
  const text = html.split('\n').flatMap((line) => {
    if (!line) y += LINE / 2;
    const mark = Object.keys(MARKS).find((emoji) => line.startsWith(emoji));
    const indent = mark ? MARK_WIDTH : 0;
    const left = MARGIN + PADDING;
    const disc = mark ? drawMark(left + 7, y + LINE - 4.5, mark) : '';
    const lines = wrapped(wordsOf(line.slice(mark?.length).trim()), BUBBLE_WIDTH - 2 * PADDING - indent).map(
      (words) => {
        y += LINE;
        return `<text x="${left + indent}" y="${y}">${words.map(span).join('')}</text>`;
      },
    );
    return [disc, ...lines];
  });
  const bubbleHeight = y + PADDING;
  const buttons = keyboard.flatMap((row, line) =>
    row.map(({ text: label }, column) => {
      const width = (BUBBLE_WIDTH + GAP) / row.length - GAP;
      const [left, top] = [MARGIN + column * (width + GAP), bubbleHeight + GAP + line * (BUTTON_HEIGHT + GAP)];
      return (
        box(left, top, width, BUTTON_HEIGHT, COLOURS.button) +
        centred(left + width / 2, top + BUTTON_HEIGHT / 2, label, '#fff')
      );
    }),
  );
  return {
    height: bubbleHeight + keyboard.length * (BUTTON_HEIGHT + GAP),
    svg: [box(MARGIN, 0, BUBBLE_WIDTH, bubbleHeight, COLOURS.bot), ...text, ...buttons].join(''),
  };
}

/** Each word keeps the space after it, and its escapes, which SVG shares with HTML. */
function wordsOf(html: string) {
  if (/\p{Extended_Pictographic}/u.test(html)) throw new Error(`There is no drawing for an emoji in: ${html}`);
  return [...html.matchAll(/<(\w+)>(.*?)<\/\1>|[^<]+/g)].flatMap(([whole, tag, inner = whole]) =>
    inner.split(/(?<= )/).map((text) => ({ text, tag })),
  );
}

function wrapped(words, room: number) {
  const lines = [];
  let used = Number.POSITIVE_INFINITY;
  for (const word of words) {
    const width = widthOf(word.text, TEXT_SIZE) * (word.tag === 'b' ? BOLD_WIDENING : 1);
    if (used + width > room) {
      lines.push([]);
      used = 0;
    }
    lines.at(-1).push(word);
    used += width;
  }
  return lines;
}

function span({ text, tag }): string {
  return `<tspan font-weight="${tag === 'b' ? 'bold' : 'normal'}" fill="${tag === 'i' ? COLOURS.note : COLOURS.text}">${text}</tspan>`;
}

function drawMark(x: number, y: number, emoji: string): string {
  const [fill, sign] = MARKS[emoji];
  return `<circle cx="${x}" cy="${y}" r="7" fill="${fill}"/><g font-size="11" font-weight="bold">${centred(x, y - 0.5, sign, '#fff')}</g>`;
}

function box(x: number, y: number, width: number, height: number, fill: string): string {
  return `<rect x="${x}" y="${y}" width="${width}" height="${height}" rx="8" fill="${fill}"/>`;
}

function centred(x: number, y: number, text: string, fill: string): string {
  return `<text x="${x}" y="${y + 4.5}" text-anchor="middle" fill="${fill}">${escapeMarkup(text)}</text>`;
}
