import { always, type Condition, refuse, SKIP_BODY, when, without } from './directives.ts';

/**
 * How many bytes of one request the whole rule set may inspect. Its time grows with them, and doubles after paranoia 1.
 * Run the benchmark's `waf` part after changing a number in this file.
 */
export function budgetAt(paranoia: number): number {
  return paranoia === 1 ? 16 * 1024 : 8 * 1024;
}

/** What an argument, cookie or header is charged on top of its length, since each goes through the rules by itself. */
const BYTES_PER_VALUE = 32;

/** Few rules read the headers that the budget leaves out, so these have a limit of their own. */
const MAX_HEADER_BYTES = 32 * 1024;

const URL_AND_COOKIES = 'REQUEST_URI_RAW|REQUEST_HEADERS:Cookie|REQUEST_HEADERS:Referer|REQUEST_HEADERS:User-Agent';

/** These are charged twice. Coraza lowercases every name for every rule, which is quick only in ASCII. */
const NON_ASCII_NAMES: Condition[] = [
  ['ARGS_GET_NAMES|REQUEST_COOKIES_NAMES', '@validateByteRange 0-127'],
  ['MATCHED_VARS', '@unconditionalMatch'],
];

const IS_JSON: Condition = ['REQBODY_PROCESSOR', '@streq JSON'];
const SKIP_RULE_SET = without('902000-999999');

const add = (id: number, variables: string, ...actions: string[]): string =>
  when(id, 1, [[variables, '@unconditionalMatch']], ...actions);

/** How many bytes of a body are read, by whether the URL and headers use one, two, three or four quarters of their limit. */
export type BodyLimits = readonly [number, number, number, number];

/** Charges the URL and headers to the budget, and reads less of the body the more they cost. */
export function limitBody(budget: number, [most, ...less]: BodyLimits, names: string): string[] {
  const readUpTo = (bytes: number): string => `ctl:requestBodyLimit=${bytes},setvar:tx.body_limit=${bytes}`;
  return [
    `SecRequestBodyLimit ${most}`,
    `SecRequestBodyInMemoryLimit ${most}`,
    always(11_000, readUpTo(most)),
    add(11_001, URL_AND_COOKIES, 't:length', 'setvar:tx.spent=+%{MATCHED_VAR}'),
    add(11_002, 'ARGS_GET|REQUEST_COOKIES|REQUEST_HEADERS', `setvar:tx.spent=+${BYTES_PER_VALUE}`),
    add(11_003, 'REQUEST_HEADERS|REQUEST_HEADERS_NAMES', 't:length', 'setvar:tx.header_bytes=+%{MATCHED_VAR}'),
    when(11_004, 1, NON_ASCII_NAMES, 't:length', 'setvar:tx.spent=+%{MATCHED_VAR}'),
    ...less.flatMap((bytes, index) => {
      const share = (index + 1) / 4;
      return [
        when(11_010 + index, 1, [['TX:spent', `@gt ${budget * share}`]], readUpTo(bytes)),
        when(11_020 + index, 1, [['TX:header_bytes', `@gt ${MAX_HEADER_BYTES * share}`]], readUpTo(bytes)),
      ];
    }),
    skipLongJsonNames(names),
    ...refuseLongBinaryJsonNames(2 * most),
  ];
}

/** The limits of the whole rule set. */
export function withinBudget(budget: number): string[] {
  return [
    // Coraza ignores arguments past this limit. A query that reaches it is over the budget, so none hides there.
    `SecArgumentsLimit ${budget / BYTES_PER_VALUE}`,
    ...limitBody(budget, [budget * (5 / 8), budget / 2, budget / 4, budget / 16], 'ARGS_NAMES'),
    when(11_100, 1, [['TX:header_bytes', `@gt ${MAX_HEADER_BYTES}`]], `setvar:tx.spent=+${budget}`),
    // Refusing it is not enough, since a request goes on in detect mode.
    when(11_101, 1, [['TX:spent', `@gt ${budget}`]], SKIP_BODY, SKIP_RULE_SET),
  ];
}

/** Unlike a body, a URL is never inspected in part: what does not fit is refused. */
export function refuseOverBudget(budget: number): string {
  return refuse(200100, 1, ['TX:spent', `@gt ${budget}`], {
    status: 431,
    message: 'URL and headers too large to inspect',
  });
}

/** Coraza names each JSON value by its whole path, so the names can come to eight times the body. */
function skipLongJsonNames(names: string): string {
  const conditions: Condition[] = [IS_JSON, ['ARGS_COMBINED_SIZE', '@gt %{tx.body_limit}']];
  return when(11_030, 2, conditions, `ctl:ruleRemoveTargetById=902000-999999;${names}:/^json\\./`);
}

/** Skipped names are still lowercased, and bytes that are not UTF-8 take the longest. Valid JSON has none. */
function refuseLongBinaryJsonNames(bytes: number): string[] {
  const conditions: Condition[] = [
    IS_JSON,
    ['ARGS_COMBINED_SIZE', `@gt ${bytes}`],
    ['ARGS_POST_NAMES', '@validateUtf8Encoding'],
  ];
  return [
    when(11_031, 2, conditions, 'setvar:tx.binary_names=1', SKIP_RULE_SET),
    refuse(200101, 2, ['TX:binary_names', '@eq 1'], { status: 400, message: 'Long JSON keys that are not UTF-8' }),
  ];
}
