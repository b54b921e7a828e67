import type { Json } from './json.ts';

const TEXT = Symbol('text');

/** Stands for this piece wherever a config is serialized, so that it is written out only once. */
export function preserialized(piece: Json): Json {
  return { [TEXT]: serialize(piece) };
}

/** Gives equal pieces as the very same ones. */
export function sharingEqual(): (pieces: Json[]) => Json[] {
  const seen = new Map<string, Json[]>();
  return (pieces) => {
    const key = pieces.map(serialize).join();
    if (!seen.has(key)) seen.set(key, pieces);
    return seen.get(key) ?? pieces;
  };
}

/** JSON with sorted keys, as Caddy writes it, so that equal configs have equal text. */
export function serialize(config: Json): string {
  const parts: string[] = [];
  write(config, parts);
  return parts.join('');
}

function write(value: unknown, parts: string[]): void {
  if (typeof value !== 'object' || value === null) parts.push(JSON.stringify(value) ?? 'null');
  else if (TEXT in value) parts.push(value[TEXT] as string);
  else if (!Array.isArray(value)) writeObject(value as Json, parts);
  else if (value.every((item) => typeof item === 'string')) parts.push(JSON.stringify(value));
  else writeList(value, parts);
}

function writeList(items: readonly unknown[], parts: string[]): void {
  parts.push('[');
  items.forEach((item, index) => {
    if (index > 0) parts.push(',');
    write(item, parts);
  });
  parts.push(']');
}

function writeObject(fields: Json, parts: string[]): void {
  const names = Object.keys(fields).filter((name) => fields[name] !== undefined);
  parts.push('{');
  names.sort().forEach((name, index) => {
    parts.push(`${index > 0 ? ',' : ''}${JSON.stringify(name)}:`);
    write(fields[name], parts);
  });
  parts.push('}');
}
