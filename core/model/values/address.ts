import { isIPv4, isIPv6 } from 'node:net';
import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';
import { asciiName } from './domain.ts';

/** `h2c` is HTTP/2 without TLS, which plain gRPC servers speak. */
export type Scheme = 'http' | 'https' | 'h2c';

export interface Endpoint {
  scheme: Scheme;
  /** Without the brackets of an IPv6 address. */
  host: string;
  port: number;
  /** `host:port`, as Caddy dials it. */
  dial: string;
  /** Put before the path of each request, as in `/guacamole`. Mostly empty. */
  basePath: string;
}

const EXAMPLE = 'as in 10.0.0.5:8080 or https://nas.lan';
const PARTS = /^(?:(?<scheme>[a-z][a-z0-9+.-]*):\/\/)?(?<host>\[[^\]]*\]|[^:/?#]*)(?::(?<port>[^/?#]*))?(?<rest>.*)$/is;
/** As nginx, Caddy and Docker write it, or the path alone. */
const UNIX_SOCKET = /^((\w+:\/\/)?(\w+\+)?unix(\+h2c)?(\/|:(?!\d+(\/|$)))|\/.*\.sock(et)?$)/i;

/** One spelling for each target: `host:port` for HTTP, or else with its scheme, and then any base path. */
export function parseTargetAddress(text: string): string {
  if (isUnixSocket(text)) invalid(`Unix sockets are not supported: have the app listen on a port, ${EXAMPLE}.`);
  if (/^:?\d{1,5}$/.test(text))
    invalid(
      `${quoted(text)} is only a port: put the app's machine before it, as in 10.0.0.5:${text.replace(':', '')}.`,
    );
  const { scheme: typedScheme, host = '', port, rest = '' } = PARTS.exec(text)?.groups ?? {};
  const scheme = typedScheme?.toLowerCase() ?? 'http';
  if (/^grpcs?$/.test(scheme))
    invalid('For gRPC, use https:// with TLS and h2c:// without, as in h2c://10.0.0.5:50051.');
  if (!/^(https?|h2c)$/.test(scheme)) invalid(`Only http, https and h2c can be proxied, ${EXAMPLE}.`);
  if (text.includes('@')) invalid(`An address cannot hold a user name or password: give it ${EXAMPLE}.`);
  if (!host.startsWith('[') && port?.includes(':')) {
    invalid(`${quoted(text)} has too many colons: an IPv6 address goes in brackets, as in [fd00::10]:8080.`);
  }
  if (port === undefined && !typedScheme) invalid(`${quoted(text)} has no port: give host:port or a URL, ${EXAMPLE}.`);
  const name = parseHost(host) ?? invalid(`${quoted(text)} has no valid host name or IP address: give it ${EXAMPLE}.`);
  const number = port === undefined ? defaultPort(scheme) : parsePort(port);
  return `${scheme === 'http' ? '' : `${scheme}://`}${name}:${number}${parseBasePath(rest)}`;
}

/** The address of a server that is not a target, and so has no base path. */
export function parseAddress(text: string): string {
  const address = parseTargetAddress(text);
  const { scheme, basePath } = endpointOf(address);
  if (scheme === 'h2c') invalid(`Only a target can be h2c: give this address ${EXAMPLE}.`);
  if (basePath) invalid(`${quoted(text)} has a path: give the host and port alone, ${EXAMPLE}.`);
  return address;
}

export function isUnixSocket(text: string): boolean {
  return UNIX_SOCKET.test(text);
}

export function defaultPort(scheme: string): number {
  return scheme === 'https' ? 443 : 80;
}

function parseBasePath(text: string): string {
  const segments = text.split('/').filter(Boolean);
  const plain = segments.every(
    (segment) => /^([\w.~+,=:-]|%[0-9a-f]{2})+$/i.test(segment) && !/^(\.|%2e)+$/i.test(segment),
  );
  if (text.length > 200 || !plain || /^[^/]/.test(text)) {
    invalid(
      `${quoted(text)} is not a base path: give up to 200 plain characters without a query, as in http://10.0.0.5:8080/guacamole.`,
    );
  }
  return segments.map((segment) => `/${segment}`).join('');
}

function parseHost(text: string): string | undefined {
  if (text.startsWith('[')) {
    return isIPv6(text.slice(1, -1)) && URL.canParse(`http://${text}`) ? new URL(`http://${text}`).host : undefined;
  }
  const name = asciiName(text);
  // URLs read 10.0.0.010 as 10.0.0.8 and 8080 as 0.0.31.144, which is never what a person meant.
  // Only loopback has shorthands in real use, such as 127.1.
  if (
    isIPv4(name) &&
    name !== '127.0.0.1' &&
    name !== text.normalize('NFKC').replaceAll('。', '.').replace(/\.$/, '')
  ) {
    invalid(`${quoted(text)} is not a plain IP address: give four numbers without leading zeros, as in 10.0.0.5:8080.`);
  }
  // Container names have underscores, which domains may not.
  return name.length <= 253 && name.split('.').every((label) => /^[a-z0-9_-]{1,63}$/.test(label)) ? name : undefined;
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text)) invalid(`${quoted(text)} is not a port: use 1 to 65535, as in 10.0.0.5:8080.`);
  const port = Number(text);
  if (port < 1 || port > 65535)
    invalid(`Port ${text.slice(0, 20)} is out of range: use 1 to 65535, as in 10.0.0.5:8080.`);
  return port;
}

/** Takes apart an address that `parseAddress` or `parseTargetAddress` made. */
export function endpointOf(address: string): Endpoint {
  const scheme = address.startsWith('https://') ? 'https' : address.startsWith('h2c://') ? 'h2c' : 'http';
  const rest = scheme === 'http' ? address : address.slice(`${scheme}://`.length);
  const dial = rest.includes('/') ? rest.slice(0, rest.indexOf('/')) : rest;
  const colon = dial.lastIndexOf(':');
  const host = dial.startsWith('[') ? dial.slice(1, colon - 1) : dial.slice(0, colon);
  return { scheme, host, port: Number(dial.slice(colon + 1)), dial, basePath: rest.slice(dial.length) };
}

export function joinHostPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export const address = parsedBy(parseTargetAddress);

export function isLoopback(host: string): boolean {
  return /^(127\.[\d.]+|::1|localhost)$/.test(host);
}
