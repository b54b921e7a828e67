import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import { count, MIB, quoted } from '../text/format.ts';
import { inWorkerIfLarge } from '../worker.ts';
import { type LineProblem, MAX_PROBLEMS, refuseFile } from './problems.ts';
import { parseYamlTree } from './yaml-syntax.ts';
import { isMapping } from './yaml-values.ts';

/** Each is well above what any field takes, so that a field's own limit is the one that people meet. */
const MAX_LIST_LENGTH = 20_000;
const MAX_TEXT_LENGTH = 10_000;
/** What aliases may add to a file. A few lines of them can stand for gigabytes. */
const MAX_REPEATED_SIZE = 8 * MIB;
/** What a value counts for besides its text, so that empty ones count too. */
const VALUE_SIZE = 16;

/** Some 200 hosts. */
const LARGE_TEXT = 32 * 1024;

export type Path = readonly PropertyKey[];

export interface YamlData {
  data: unknown;
  /** For each list and mapping, the lines where its items start. */
  lines: Map<unknown, Map<PropertyKey, number>>;
}

export const readYaml = inWorkerIfLarge(import.meta.url, parseYaml, (text) => text.length > LARGE_TEXT);

/** The line of a field's name or a list's item, or else of the nearest thing around it. */
export function lineOf({ data, lines }: YamlData, path: Path): number {
  let [value, line] = [data, 1];
  for (const part of path) {
    const found = lines.get(value)?.get(part);
    if (found === undefined) break;
    [value, line] = [(value as Record<PropertyKey, unknown>)[part], found];
  }
  return line;
}

/** Reads YAML as text, lists and mappings, in time that grows in step with its size. */
export function parseYaml(text: string, name: string): YamlData {
  const { root, lineAt } = parseYamlTree(text, name);
  const converter = new NodeConverter(name, lineAt);
  const data = converter.convert(root);
  if (converter.problems.length > 0) refuseFile(name, converter.problems);
  return { data, lines: converter.lines };
}

/** Stands in for the library's `toJS`, which searches the document for each alias and does not bound what they add. */
class NodeConverter {
  readonly problems: LineProblem[] = [];
  readonly #anchors = new Map<string, { value: unknown; size: number }>();
  readonly lines: YamlData['lines'] = new Map();
  #size = 0;
  #repeatedSize = 0;

  constructor(
    private readonly name: string,
    private readonly lineAt: (offset: number) => number,
  ) {}

  convert(node: ParsedNode | null): unknown {
    if (!node) return null;
    if (isAlias(node)) return this.#repeat(node, node.source);
    const before = this.#size;
    this.#size += VALUE_SIZE;
    const value = isMap(node) ? this.#mapping(node) : isSeq(node) ? this.#list(node) : this.#text(node, node.source);
    if (node.anchor) this.#anchors.set(node.anchor, { value, size: this.#size - before });
    return value;
  }

  #text(node: ParsedNode, text: string): string {
    if (text.length > MAX_TEXT_LENGTH) this.#report(node, `It is longer than ${count(MAX_TEXT_LENGTH, 'character')}.`);
    this.#size += text.length;
    return text;
  }

  #list(node: YAMLSeq.Parsed): unknown[] {
    if (node.items.length > MAX_LIST_LENGTH) this.#stop(node, `The list has over ${count(MAX_LIST_LENGTH, 'item')}.`);
    const list = node.items.map((item) => this.convert(item));
    this.lines.set(list, new Map(node.items.map((item, index) => [index, this.lineAt(item.range[0])])));
    return list;
  }

  #mapping(node: YAMLMap.Parsed): Record<string, unknown> {
    const [fields, lines] = [new Map<string, unknown>(), new Map<PropertyKey, number>()];
    for (const pair of node.items) {
      const [key, value] = [this.convert(pair.key), this.convert(pair.value)];
      if (typeof key !== 'string') {
        this.#report(pair.key, "A field's name should be text. Put quotes around a value that has braces.");
      } else if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        this.#merge(pair.key, [value].flat(), fields);
      } else if (lines.has(key)) {
        this.#report(pair.key, `The field ${quoted(key)} is given twice.`);
      } else {
        fields.set(key, value);
        lines.set(key, this.lineAt(pair.key.range[0]));
      }
    }
    const mapping = Object.fromEntries(fields);
    this.lines.set(mapping, lines);
    return mapping;
  }

  /** A mapping's own fields win over merged ones, and those merged first over later ones. */
  #merge(node: ParsedNode, sources: readonly unknown[], fields: Map<string, unknown>): void {
    if (!sources.every(isMapping)) this.#report(node, '<< takes a set of fields, or a list of them.');
    for (const [key, value] of sources.filter(isMapping).flatMap(Object.entries))
      if (!fields.has(key)) fields.set(key, value);
  }

  #repeat(node: ParsedNode, anchor: string): unknown {
    const { value, size = 0 } = this.#anchors.get(anchor) ?? {};
    if (size === 0) this.#report(node, unknownAlias(anchor));
    this.#size += size;
    this.#repeatedSize += size;
    if (this.#repeatedSize > MAX_REPEATED_SIZE) this.#stop(node, 'The aliases up to here repeat too much of the file.');
    return value;
  }

  #report(node: ParsedNode, message: string): void {
    if (this.problems.length === MAX_PROBLEMS) this.#stop(node, message);
    this.problems.push({ line: this.lineAt(node.range[0]), message });
  }

  #stop(node: ParsedNode, message: string): never {
    refuseFile(this.name, [...this.problems, { line: this.lineAt(node.range[0]), message }]);
  }
}

function unknownAlias(anchor: string): string {
  return anchor.startsWith('.')
    ? `A wildcard name needs quotes in YAML: write ${quoted(`*${anchor}`)}.`
    : `No anchor &${anchor} comes before it. Put quotes around a value that starts with *.`;
}
