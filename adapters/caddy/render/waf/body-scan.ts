import { refuse, SKIP_BODY, when, without } from './directives.ts';
import { type BodyLimits, limitBody } from './limits.ts';

/** Marks the log lines of the scan. */
export const SCAN_TAG = 'body-scan';

export const MAX_SCANNED_BYTES = 96 * 1024;
const SCANNED_BYTES: BodyLimits = [MAX_SCANNED_BYTES, 48 * 1024, 24 * 1024, 12 * 1024];
const MAX_VALUES = 4000;
/** The time to read JSON is its length times its depth. */
const MAX_JSON_DEPTH = 100;
/** The whole rule set always has room for a shorter body. */
const MIN_BYTES = 512;

const VALUES = 'ARGS_POST|ARGS_POST_NAMES|XML:/*';

/** Each is the cheap core of the rule whose id it has, so that one exclusion covers both. */
const RULES = [
  { id: 930110, message: 'Path traversal', operator: '@rx (?:^|[/\\x5c])\\.\\.[/\\x5c]', steps: ['urlDecodeUni'] },
  { id: 932160, message: 'Unix shell code', operator: '@pmFromFile @owasp_crs/unix-shell.data', steps: ['cmdLine'] },
  { id: 933110, message: 'PHP file upload', operator: '@rx \\.ph(?:p\\d*|tml|ar)$', steps: ['lowercase'], on: 'FILES' },
  { id: 941100, message: 'XSS', operator: '@detectXSS', steps: ['urlDecodeUni', 'htmlEntityDecode', 'removeNulls'] },
  { id: 942100, message: 'SQL injection', operator: '@detectSQLi', steps: ['urlDecodeUni', 'removeNulls'] },
  { id: 944150, message: 'Log4Shell', operator: '@pm ${jndi', steps: [] },
];

/** JSON that only outgrows the parser's limits is not malformed. This has to come before the rule that would say so. */
export const ALLOW_DEEP_JSON = when(
  12_001,
  2,
  [['REQBODY_ERROR_MSG', '@rx max recursion|flattened form']],
  without(200002),
);

/** A few quick rules that read much further into a body than the whole rule set can, so that padding hides less. */
export const bodyScan = (budget: number): string[] => [
  `SecArgumentsLimit ${MAX_VALUES}`,
  `SecRequestBodyJsonDepthLimit ${MAX_JSON_DEPTH}`,
  when(12_000, 1, [['REQUEST_HEADERS:Content-Length', `@lt ${MIN_BYTES}`]], SKIP_BODY),
  ...limitBody(budget, SCANNED_BYTES, 'ARGS_POST_NAMES'),
  ...RULES.map(({ id, message, operator, steps, on = VALUES }) =>
    refuse(id, 2, [on, operator], { status: 403, message: `${message} in a long body`, transformations: steps }),
  ),
];
