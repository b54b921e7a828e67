import { always, type Condition, SKIP_BODY, when, without } from './directives.ts';

const REST_METHODS = 'GET HEAD POST OPTIONS PUT PATCH DELETE';
const DAV_METHODS = 'PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK REPORT SEARCH MKCALENDAR ACL';

/** Charsets in which an attack has the same bytes as in ASCII. */
const CHARSETS = '|utf-8| |utf8| |us-ascii| |iso-8859-1| |iso-8859-15| |windows-1252|';

/** The rule set's list, without those that WebDAV, git and resumed uploads send. */
const REFUSED_WITH_UPLOADS =
  '/proxy/ /x-http-method-override/ /x-http-method/ /x-method-override/ /x-middleware-subrequest/';

const JSON_TYPE = 'application/(?:[\\w.-]+\\+)?json|application/(?:csp-report|x-amz-json-1\\.[01])|text/json';
const XML_TYPE = 'application/(?:[\\w.-]+\\+)?xml|text/xml';
const FORM_TYPE = 'application/x-www-form-urlencoded';

const typeIs = (pattern: string): Condition => [
  'REQUEST_HEADERS:Content-Type',
  `@rx (?i)\\A(?:${pattern})\\s*(?:;|\\z)`,
];

const UNKNOWN_TYPE = 920420;
const UNKNOWN_TYPE_PARAMETER = 920470;
const UNKNOWN_CHARSET = 920480;
const MISSING_TYPE = [920340, 920640];
const RESTRICTED_EXTENSION = [920440, 920500];
const RESTRICTED_FILE = 930130;

/** Reads the kin of JSON and XML as what they are, with parameters such as `profile`. */
export const BODY_TYPES = [
  when(13_000, 1, [typeIs(JSON_TYPE)], 'ctl:requestBodyProcessor=JSON', without(UNKNOWN_TYPE, UNKNOWN_TYPE_PARAMETER)),
  when(13_001, 1, [typeIs(XML_TYPE)], 'ctl:requestBodyProcessor=XML', without(UNKNOWN_TYPE)),
];

/** With uploads, a body is inspected only if it is a form or JSON that is posted. Any other may be a file. */
export const SKIP_UPLOADED_BODIES = [
  always(13_100, SKIP_BODY),
  when(
    13_101,
    1,
    [['REQUEST_METHOD', '@streq POST'], typeIs(`${FORM_TYPE}|${JSON_TYPE}`)],
    'ctl:requestBodyAccess=On',
    'setvar:tx.reads_body=1',
  ),
];

/** A gRPC stream would hang while its body is read. Anyone can claim this type, so it is only for where nothing is blocked. */
export const SKIP_GRPC_BODIES = when(13_102, 1, [typeIs('application/grpc(?:\\+\\w+)?')], SKIP_BODY);

/** The rule set's own lists would break every REST API. */
export function allowedTraffic(uploads: boolean): string[] {
  const bodiless: Condition[] = [
    ['&REQUEST_HEADERS:Transfer-Encoding', '@eq 0'],
    // HTTP/2 can send a body without either header.
    ['REQUEST_HEADERS:Content-Length|REQUEST_METHOD', '@rx \\A(?:0|GET|HEAD)\\z'],
  ];
  return [
    always(900200, `setvar:'tx.allowed_methods=${REST_METHODS}${uploads ? ` ${DAV_METHODS}` : ''}'`),
    always(900280, `setvar:'tx.allowed_request_content_type_charset=${CHARSETS}'`),
    when(13_200, 1, bodiless, without(UNKNOWN_TYPE)),
    ...(uploads ? UPLOADS : []),
  ];
}

const UPLOADS = [
  always(900250, `setvar:'tx.restricted_headers_basic=${REFUSED_WITH_UPLOADS}'`),
  // People's files have any name.
  always(13_300, without(...RESTRICTED_EXTENSION)),
  when(13_301, 1, [['REQUEST_METHOD', '!@rx \\A(?:GET|HEAD|POST)\\z']], without(RESTRICTED_FILE)),
  when(
    13_302,
    1,
    [['REQUEST_FILENAME', '@rx [^/]\\.git/(?:info/refs|git-(?:upload|receive)-pack|info/lfs/[\\w/-]+)\\z']],
    without(RESTRICTED_FILE),
  ),
  when(
    13_303,
    1,
    [['&TX:reads_body', '@eq 0']],
    without(UNKNOWN_TYPE, UNKNOWN_TYPE_PARAMETER, UNKNOWN_CHARSET, ...MISSING_TYPE),
  ),
];
