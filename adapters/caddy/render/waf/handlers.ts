import type { Host } from '../../../../core/model/host-schema.ts';
import type { Json } from '../json.ts';
import { ALLOW_DEEP_JSON, bodyScan, SCAN_TAG } from './body-scan.ts';
import { always, SCORE_AS_REFUSED, THRESHOLD_RULE, when, without } from './directives.ts';
import { budgetAt, refuseOverBudget, withinBudget } from './limits.ts';
import { LIMIT_PART_HEADERS } from './part-headers.ts';
import { allowedTraffic, BODY_TYPES, SKIP_GRPC_BODIES, SKIP_UPLOADED_BODIES } from './traffic.ts';

/**
 * curl sends `Expect` with any large body, and the rule set refuses it. Passed on, it would make Coraza take the app's
 * "100 Continue" for its answer. Caddy still tells the client to go on.
 */
const DROP_EXPECT = { handler: 'headers', request: { delete: ['Expect'] } };

const REPORTING = [
  // A rule logs the value that it matched, and a good password looks much like an attack.
  `SecRuleUpdateActionById 200000-999999 "logdata:withheld"`,
  // These refuse a body that cannot be parsed without scoring it, which would keep it out of the digest.
  `SecRuleUpdateActionById 200002-200003 "${SCORE_AS_REFUSED}"`,
  // This logs the host of each request that reaches the rule set's blocking threshold, in detect mode too.
  `SecRule TX:BLOCKING_INBOUND_ANOMALY_SCORE|TX:REFUSED_SCORE "@ge 5" "id:${THRESHOLD_RULE},phase:5,pass,log,t:none,msg:'Over the threshold',logdata:'%{REQUEST_HEADERS.Host}'"`,
];

/** The whole rule set on the start of a request, then a quick scan of more of its body. No rule reads `trustedHeaders`. */
export function wafHandlers(host: Host, trustedHeaders: readonly string[]): Json[] {
  const budget = budgetAt(host.paranoia);
  const ruleSet = coraza([
    ...setup(host),
    'Include @crs-setup.conf.example',
    always(900000, `setvar:tx.blocking_paranoia_level=${host.paranoia}`),
    ...withinBudget(budget),
    ...allowedTraffic(host.waf_uploads),
    'Include @owasp_crs/*.conf',
    ...ignoreHeaders(trustedHeaders),
    refuseOverBudget(budget),
    ...REPORTING,
  ]);
  const scan = coraza([
    ALLOW_DEEP_JSON,
    ...setup(host),
    ...bodyScan(budget),
    `SecRuleUpdateActionById 200000-999999 "tag:'${SCAN_TAG}'"`,
    ...REPORTING,
  ]);
  // With uploads, nothing parses a multipart body.
  const partHeaders = host.waf_uploads ? [] : [coraza([...setup(host), ...LIMIT_PART_HEADERS])];
  return [DROP_EXPECT, ...partHeaders, ruleSet, scan];
}

function coraza(directives: readonly string[]): Json {
  return { handler: 'waf', load_owasp_crs: true, directives: directives.join('\n') };
}

function setup({ waf: mode, waf_exclusions, waf_uploads }: Host): string[] {
  return [
    // A body that was cut off at the limit is not malformed. This has to come before the rules that would say so.
    when(14_000, 2, [['INBOUND_DATA_ERROR', '@eq 1']], without(200002, 200003, 920240)),
    'Include @coraza.conf-recommended',
    `SecRuleEngine ${mode === 'block' ? 'On' : 'DetectionOnly'}`,
    'SecAuditEngine Off',
    // Its errors about a body quote that body.
    'SecDebugLogLevel 0',
    // Streams and large uploads have to work, so responses are not held back and long bodies are read in part.
    'SecResponseBodyAccess Off',
    'SecRequestBodyLimitAction ProcessPartial',
    ...BODY_TYPES,
    ...(waf_uploads ? SKIP_UPLOADED_BODIES : []),
    ...(mode === 'detect' ? [SKIP_GRPC_BODIES] : []),
    ...waf_exclusions.map(({ rule, path }, index) => exclusion(THRESHOLD_RULE + 1 + index, rule, path)),
  ];
}

function ignoreHeaders(names: readonly string[]): string[] {
  const targets = names.map((name) => `!REQUEST_HEADERS:${name}`).join('|');
  return names.length > 0 ? [`SecRuleUpdateTargetById 902000-999999 "${targets}"`] : [];
}

/** A path covers those below it, except `/`, which would then cover everything. */
function exclusion(id: number, rule: number, path: string): string {
  if (!path) return always(id, without(rule));
  // Every ASCII sign is written as its code, so nothing in a path is ever part of a directive.
  const pattern = path.replace(/[^a-zA-Z0-9\u0080-\uffff]/g, (sign) => `\\x${sign.charCodeAt(0).toString(16)}`);
  // Coraza's ^ and $ also match at a line break inside the path, and it normalises / to //.
  const operator = `@rx \\A${pattern}${path === '/' ? '+\\z' : '(?:/|\\z)'}`;
  return when(id, 1, [['REQUEST_FILENAME', operator]], 't:normalizePath', without(rule));
}
