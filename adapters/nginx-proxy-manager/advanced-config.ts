import { harmlessWarning, type ImportWarning, protectionWarning } from '../../core/import/parsed-config.ts';
import { transportFields } from '../../core/model/group.ts';
import { bodyLimit } from '../../core/model/values/size.ts';
import { textIn } from './tables.ts';

export interface AdvancedConfig {
  /** Empty for no limit. */
  max_body?: string;
  response_timeout?: string;
  warnings: ImportWarning[];
}

/** Caddy streams bodies and passes WebSockets on without being told. */
const NO_CHANGE = new Set([
  'proxy_buffering off',
  'proxy_request_buffering off',
  'proxy_max_temp_file_size 0',
  'proxy_http_version 1.1',
  'proxy_set_header Upgrade $http_upgrade',
  'proxy_set_header Connection "upgrade"',
  'proxy_set_header Connection $http_connection',
]);

const TUNING =
  /^((?:proxy_connect|proxy_read|proxy_send|send|keepalive|client_body|client_header)_timeout|proxy_buffers|proxy_buffer_size|proxy_busy_buffers_size|client_body_buffer_size)(?: \w+){1,2}$/;

/** Reads the few directives that bear on nobody's access. Any other may be a login, so it disables the host. */
export function readAdvancedConfig(config: unknown, where: string): AdvancedConfig {
  const read: AdvancedConfig = { warnings: [] };
  const directives = textIn(config)
    .replace(/(^|[\s;])#.*/g, '$1')
    .split(';')
    .map((directive) => directive.trim().replace(/\s+/g, ' '));
  for (const directive of directives.filter((one) => one && !NO_CHANGE.has(one))) {
    const [size, timeout] = [bodyLimitIn(directive), responseTimeoutIn(directive)];
    const tuning = TUNING.exec(directive)?.[1];
    if (size !== undefined) read.max_body = size;
    else if (timeout) read.response_timeout = timeout;
    else if (tuning) read.warnings.push(harmlessWarning(`${tuning} in the advanced config of ${where}.`));
    else read.warnings.push(protectionWarning(`The advanced config of ${where}, which may hold a login.`));
  }
  return read;
}

function bodyLimitIn(directive: string): string | undefined {
  const size = /^client_max_body_size (\d+[kmg]?)$/i.exec(directive)?.[1];
  return size && (Number.parseInt(size, 10) === 0 ? '' : bodyLimit.safeParse(size).data);
}

/** A number alone is in seconds. A capital M, which is nginx's month, is not taken. */
function responseTimeoutIn(directive: string): string | undefined {
  const [, amount, unit = 's'] = /^proxy_read_timeout (\d+)(ms|[smhd])?$/.exec(directive) ?? [];
  return amount && transportFields.response_timeout.safeParse(amount + unit).data;
}
