import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCaddyfile } from '../../../adapters/caddy/import/caddyfile.ts';
import { findSites } from '../../../adapters/caddy/import/sites.ts';
import { describeEachCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { scratchDirectory } from '../../support/servers.ts';

const HERE = { bind: '', httpPort: 80, httpsPort: 443 };
const HASH = `$2a$14$${'a'.repeat(53)}`;
const isDisabled = (site) => site.warnings.some(({ protects }) => protects);
const whys = ({ warnings }) => warnings.map(({ why }) => why).join('\n');

async function reader(bin, env = {}) {
  const { admin } = await startCaddy(bin, { env });
  const sent = [];
  const adapt = (text) => {
    sent.push(text);
    return admin.adapt(text);
  };
  const read = (text) => readCaddyfile({ path: 'Caddyfile', text, files: new Map() }, new Map(), { adapt }, HERE);
  return { sent, read, site: async (body) => (await read(`a.example.com {\n${body}\n}`)).sites[0] };
}

describeEachCaddy('with $name', ({ bin }) => {
  test("a variable that stands for a directive disables its host, whatever its default, and an address's does not", async () => {
    const { read, site } = await reader(bin);
    for (const line of ['{$GUARD:}', '{$GUARD:#}', '{$GUARD:encode gzip}', 'route {\n{$GUARD:log}\n}'])
      expect(isDisabled(await site(`${line}\nreverse_proxy app`)), line).toBe(true);
    const snippets = '(open) {\nencode gzip\n}\n(app) {\nimport {args.0}\nreverse_proxy app\n}';
    const sites = 'a.lan {\nimport app {$GUARD:open}\n}';
    expect((await read(`${snippets}\n${sites}`)).sites.map(isDisabled)).toEqual([true]);
    expect((await read('a.lan\n{$GUARD:}\nreverse_proxy app')).sites.map(isDisabled)).toEqual([true]);
    for (const text of ['{$SITE:a.lan}\nreverse_proxy app', '{$SITE:a.lan} {\nreverse_proxy {$APP:app}\n}'])
      expect((await read(text)).sites).toMatchObject([{ names: ['a.lan'], warnings: [] }]);
  });

  test('upstreams, checks, certificates and access lists come over in their usual spellings', async () => {
    const { read, site } = await reader(bin);
    const pool = await site(`reverse_proxy one two {
      lb_policy least_conn
      health_uri /up
      health_interval 5s
      header_up Host {upstream_hostport}
      header_up X-Forwarded-Proto {scheme}
      transport http {
        tls_insecure_skip_verify
      }
    }`);
    expect(pool.warnings).toEqual([]);
    expect(pool.upstream).toMatchObject({
      targets: [{ address: 'https://one:80' }, { address: 'https://two:80' }],
      ...{ policy: 'least_conn', path: '/up', interval: '5s', expect: '2xx', verify_tls: false, preserve_host: false },
    });
    const weighted = await site('reverse_proxy a:1 b:1 {\nlb_policy weighted_round_robin 3 1\n}');
    expect(weighted.upstream.targets[0].weight === 3 || /lb_policy on line 3/.test(whys(weighted))).toBe(true);

    const challenged = await site('tls {\ndns porkbun {\napi_key k\n}\nresolvers 1.1.1.1\n}\nreverse_proxy app');
    expect(challenged).toMatchObject({
      settings: { tls: 'dns', provider: 'porkbun' },
      upstream: { targets: [{ address: 'app:80' }] },
    });
    expect((await site('tls a.pem a.key\nreverse_proxy :81')).settings.tls).toBe('manual');
    expect((await site('tls me@example.com\nreverse_proxy :81')).settings.email).toBe('me@example.com');

    for (const body of [
      '@out not client_ip 10.0.0.0/8\nabort @out\nreverse_proxy app',
      '@in remote_ip 10.0.0.0/8\nhandle @in {\nreverse_proxy app\n}\nrespond 403',
      '@in remote_ip 10.0.0.0/8\nreverse_proxy @in app',
    ])
      expect(await site(body)).toMatchObject({ settings: { allow: ['10.0.0.0/8'], deny: [] }, warnings: [] });

    expect((await site('encode {\ngzip\n}\nreverse_proxy app')).warnings).toEqual([]);
    expect(whys(await site('encode {\ngzip\nminimum_length 9000\n}\nreverse_proxy app'))).toBe(
      'minimum_length on line 4.',
    );

    const dialing = (time) => site(`reverse_proxy app {\ntransport http {\ndial_timeout ${time}\n}\n}`);
    expect(await dialing('10s')).toMatchObject({ upstream: { dial_timeout: '10s' }, warnings: [] });
    expect(whys(await dialing('1h'))).toContain('dial_timeout');

    const sockets = await site('@ws header Upgrade websocket\nreverse_proxy @ws app\nreverse_proxy app');
    expect(sockets.warnings).toEqual([]);

    const nested = await site('handle_path /a/* {\nreverse_proxy one\n}\nreverse_proxy /b* two\nreverse_proxy three');
    expect(nested).toMatchObject({
      routes: [
        { path: '/a', strip: true },
        { path: '/b', strip: false },
      ],
      warnings: [],
    });

    const { sites } = await read('http://b.lan:8080,\n  http://c.lan:8080\nreverse_proxy {$APP:app}:81');
    expect(sites).toMatchObject([{ names: ['b.lan', 'c.lan'], settings: { tls: 'off' } }]);
    const invoked = await read(
      '&(app) {\nreverse_proxy app\n}\n(wrap) {\n{block}\n}\nd.lan {\nimport wrap {\ninvoke app\n}\n}',
    );
    expect(invoked.sites[0].upstream.targets[0].address).toBe('app:80');
  });

  test('what may have kept visitors out disables its host, and the rest is only reported', async () => {
    const { site } = await reader(bin);
    for (const lines of [
      'authorize with admins',
      'import /etc/caddy/sso.conf',
      `basic_auth /admin/* {\nann ${HASH}\n}`,
      'basic_auth {\nann {$HASH}\n}',
      `@out not remote_ip private_ranges\nbasic_auth @out {\nann ${HASH}\n}\nbasic_auth /admin/* {\nbob ${HASH}\n}`,
      `@write method POST\nbasic_auth @write {\nann ${HASH}\n}`,
      '@bots header User-Agent *bot*\nabort @bots',
      '@far not maxmind_geolocation {\nallow_countries NL\n}\nrespond @far 403',
      '@out not remote_ip {$LAN}\nabort @out',
      '@hidden {\npath /admin*\nnot remote_ip 10.0.0.0/8\n}\nrespond @hidden 403',
      'route {\nrequest_header -X-Team\nrequest_header X-Role {header.X-Team}\n}',
      'request_header X-Forwarded-For {header.X-Client}',
      'rewrite * /app{uri}\nrespond /app/admin/* 403',
      'forward_auth sso:9000 {\nuri /api/check\n@no status 401\nhandle_response @no {\nredir * /api/login?rd=https://{host}{uri}\n}\n}',
      '@out not remote_ip {$LAN:10.0.0.0/8}\nabort @out',
      `basic_auth {\nann {$HASH:${HASH}}\n}`,
      'request_header X-Role {$ROLE:admin}',
      'handle /static/* {\nfile_server\n}',
      '@ws header Upgrade websocket\nreverse_proxy @ws other',
      'reverse_proxy /x/* unix//run/x.sock',
      'reverse_proxy /hook other',
      'route {\n@ws header Upgrade websocket\nreverse_proxy @ws app\nrequest_header X-Role admin\n}',
      'rewrite /admin /missing',
      '@post method POST\nrequest_header @post -X-Role',
      'request_header /api/* -X-Role',
      'request_header X-Role {vars.role}',
      'request_header Host {query.host}',
      'request_body /upload/* {\nmax_size 1KB\n}',
      '@hidden {\npath /robots.txt\npath {$HIDDEN}\n}\nredir @hidden /',
      '@out not {\nremote_ip 10.0.0.0/8\nclient_ip 10.0.0.5\n}\nabort @out',
      'route {\nrequest_header -X-Skip\nforward_auth sso:9000 {\nuri /check\n}\n}',
      'forward_auth sso:9000 {\nuri /check\ntrusted_proxies private_ranges\n}',
      'respond *.php 404',
      'redir /admin* /',
      'tls {\nclient_auth {\nmode require\n}\n}',
      'bind 10.0.0.1',
      'reverse_proxy {$SSO} {\nrewrite /check\nhandle_response {\n}\n}',
      'forward_auth sso:9091 {\nuri /check\ncopy_headers Remote-User>X-User\n}',
    ])
      expect(isDisabled(await site(`${lines}\nreverse_proxy app`)), lines).toBe(true);

    expect(isDisabled(await site('@public not path /admin*\nreverse_proxy @public app'))).toBe(true);

    for (const [lines, why] of [
      ['handle /.well-known/* {\nfile_server\n}', /well-known.*file_server on line 3/],
      ['handle_errors {\nrespond 500\n}', /handle_errors on line 2/],
      ['respond /metrics 404', /metrics\/\*: what it did, as the answer for \/metrics covers it now/],
      ['redir /.well-known/carddav /dav{uri} 301', /carddav: keeping it from the upstream/],
      [`@closed not path /health\nbasic_auth @closed {\nann ${HASH}\n}`, /health: its exemption from the login/],
      ['@out not remote_ip 10.0.0.0/8\nredir @out https://example.com', /visitors outside the access list/],
      ['header ?Cache-Control none', /Cache-Control/],
      ['request_header X-Port {http.request.local.port}', /X-Port/],
      ['@old header User-Agent *MSIE*\nheader @old X-Old yes', /matcher header on line 2/],
    ]) {
      const found = await site(`${lines}\nreverse_proxy app`);
      expect([isDisabled(found), whys(found)], lines).toEqual([false, expect.stringMatching(why)]);
    }
  });

  test('a line that changes nothing here makes no warning', async () => {
    const { read, site } = await reader(bin);
    for (const lines of [
      'log {\noutput file /var/log/a.log\n}',
      'tls {\nprotocols tls1.2 tls1.3\n}',
      'request_header X-Real-IP {remote_host}',
      'redir /app /app/\nreverse_proxy /app/* other {\nflush_interval -1\nheader_up X-Forwarded-Host {host}\n}',
    ])
      expect(whys(await site(`${lines}\nreverse_proxy app`)), lines).toBe('');
    expect(whys(await read('{\ndebug\nadmin off\nlog {\nlevel INFO\n}\n}\na.lan {\nreverse_proxy app\n}'))).toBe('');
  });

  test('a heredoc keeps its lines, and a wildcard block lends its DNS challenge', async () => {
    const { read, site } = await reader(bin);
    const robots = await site(
      'respond /robots.txt <<END\n\t\tUser-agent: *\n\t\tDisallow: /\n\t\tEND 200\nreverse_proxy app',
    );
    expect(robots.settings.path_responses).toEqual([
      { path: '/robots.txt', status: 200, body: 'User-agent: *\nDisallow: /' },
    ]);
    const { sites } = await read(`*.example.com {\ntls {\ndns cloudflare token\n}\n}
      a.example.com {\nreverse_proxy app\n}
      b.example.com {\ntls internal\nreverse_proxy app\n}`);
    const wildcardOf = (name) => sites.find(({ names }) => names.includes(name)).wildcard;
    expect(wildcardOf('a.example.com')).toMatchObject({ domain: '*.example.com', tls: 'dns', provider: 'cloudflare' });
    expect(wildcardOf('b.example.com')).toBeUndefined();
  });

  test('what stands outside a site disables the hosts that it may bear on, and no others', async () => {
    const { read } = await reader(bin);
    const sites =
      'a.lan {\nreverse_proxy app\n}\n*.w.lan {\nreverse_proxy app\n}\nx.w.lan {\nrespond /robots.txt 200\nreverse_proxy app\n}';
    const all = ['*.w.lan', 'a.lan', 'x.w.lan'];
    for (const [top, expected] of [
      ['{\ndebug\nadmin off\norder crowdsec first\ncrowdsec {\napi_key k\n}\nservers {\nprotocols h1\n}\n}', []],
      ['{\nservers {\ntrusted_proxies cloudflare\nclient_ip_headers X-Real-IP\nstrict_sni_host on\n}\n}', []],
      ['{\nservers {\nlistener_wrappers {\nhttp_redirect\ntls\n}\n}\n}', []],
      ['{\norder respond last\n}', ['x.w.lan']],
      ['{\nservers {\nlistener_wrappers {\nproxy_protocol\ntls\n}\n}\n}', all],
      ['{\nservers {\nnew_option\n}\n}', all],
      ['{\nlayer4 {\n}\n}', all],
      ['{\ndefault_bind 10.0.0.1\n}', all],
      ['{\ndefault_bind {$LAN}\n}', all],
      ['{\ndefault_bind {$LAN:0.0.0.0}\n}', all],
      ['import conf.d/*', all],
      ['{$PRIVATE_NAME} {\nabort\n}', ['*.w.lan']],
      ['b.lan:8443 {\nreverse_proxy app\n}', ['b.lan']],
    ]) {
      const found = await read(`${top}\n${sites}`);
      const disabled = found.sites.filter((site) => isDisabled(site) || isDisabled(found));
      expect(disabled.flatMap(({ names }) => names).sort(), top).toEqual(expected);
    }
  });

  test("a variable's default disables a host only where it decides who gets in", async () => {
    const { read } = await reader(bin);
    const snippets = '(guard) {\n@out not remote_ip {args[0]}\nabort @out\n}\n(to) {\nreverse_proxy {args[0]}\n}';
    const { sites } = await read(`${snippets}
      a.lan {\nimport guard {$LAN:10.0.0.0/8}\nreverse_proxy app\n}
      {$NAME:b.lan} {\nheader X-Env {$ENV:live}\nrequest_body {\nmax_size {$MAX:1KB}\n}\nimport to {$APP:app:81}\n}`);
    expect(sites).toMatchObject([
      { names: ['a.lan'], settings: { allow: ['10.0.0.0/8'] }, warnings: [{ protects: true }] },
      { names: ['b.lan'], upstream: { targets: [{ address: 'app:81' }] }, warnings: [] },
    ]);
  });

  test('a named route runs in the order that Caddy gives it, and a login keeps the headers that it sets', async () => {
    const { read, site } = await reader(bin);
    const login = `basic_auth {\nann ${HASH}\n}`;
    const single = await read(`&(login) {\n${login}\n}\na.lan {\nhandle {\nreverse_proxy app\n}\ninvoke login\n}`);
    expect(single.sites).toMatchObject([{ settings: { auth: 'basic' }, warnings: [] }]);
    // Caddy 2.11 runs only the login of this one, so nobody reached the app.
    const several = await read(`&(app) {\nreverse_proxy app\n${login}\n}\na.lan {\ninvoke app\n}`);
    expect(several.sites).toMatchObject([{ settings: { auth: 'basic' }, warnings: [{ protects: true }] }]);

    const sso = 'forward_auth sso:9091 {\nuri /check\ncopy_headers Remote-User\n}';
    expect(await site(`route {\nrequest_header -Remote-User\n${sso}\nreverse_proxy app\n}`)).toMatchObject({
      settings: { auth: 'forward', request_headers: [] },
      warnings: [],
    });
  });

  test('a file cannot make Caddy read its environment or its files, and errors quote none of it', async () => {
    const path = join(scratchDirectory(), 'private');
    writeFileSync(path, 'header X-Leak leaked\n');
    const { read, sent } = await reader(bin, { PRIVATE: 'leaked' });
    for (const [top, inside] of [
      ['', 'header X-A {$PRIVATE}'],
      ['', 'header X-A {$PRIVATE:}x'],
      ['', 'header X-A {{$NONE:$}PRIVATE}'],
      ['', `header X-A {env.PRIVATE}\nheader X-B {file.${path}}`],
      ['', `import ${path}`],
      ['', `"import" ${path}`],
      ['', `\`import\` ${path}`],
      ['', `{$NONE:import} ${path}`],
      ['', `<<A\nimport\nA ${path}`],
      ['', `header X-A <<A\n"\nA\nimport ${path}`],
      ['', `header {\nimport ${path}\n}`],
      ['', `header X-A b\u0085import ${path}`],
      ['', `tls {\nclient_auth {\ntrusted_leaf_cert_file ${path}\n}\n}`],
      [`import ${path}`, ''],
      ['(s) {\n{args[0]}ort {args[1]}\n}', `import s imp ${path}`],
      ['(s) {\nheader X-A {{args.0}PRIVATE}\n}', 'import s $'],
      ['(s) {\n{block}\n}', `import s {\nimport ${path}\n}`],
    ]) {
      const found = await read(`${top}\na.lan {\n${inside}\nreverse_proxy app\n}`).catch(({ message }) => message);
      expect(JSON.stringify(found), inside).not.toContain('leaked');
    }
    expect(sent.join('\n')).not.toMatch(/\{\$|\{env\.|\{file\.|^\W*import/m);

    const refusal = (text) => read(text).catch(({ message }) => message);
    const wrong = await refusal('a.lan {\n\n# note\nrequest_body {\nmax_size hunter22\n}\n}');
    expect(wrong).toMatch(/^Line 5 /);
    expect(wrong).not.toContain('hunter22');
    expect(await refusal('a.lan {\n}\nb.lan {\n}\na.lan {\n}')).toMatch(/^Line 5 .*ambiguous/);
    expect(await refusal('a.lan {\nreverse_proxy app')).toMatch(/^Line 1 .*never closed/);
    expect(await refusal('(s) {\nimport s\nimport s\n}\nimport s')).toMatch(/without end/);
    expect(whys(await read('app.{$DOMAIN} {\nreverse_proxy app\n}'))).toMatch(
      /line 1, where \{\$DOMAIN\} has no value/,
    );
  });
});

test('every app, field, handler and matcher of a running config that is not understood is reported', () => {
  const proxy = { handler: 'reverse_proxy', upstreams: [{ dial: 'app:80' }], flush_interval: 5 };
  const routes = [
    { match: [{ host: ['a.lan'], method: ['POST'] }], handle: [proxy] },
    { match: [{ host: ['a.lan'] }], handle: [{ handler: 'crowdsec' }, proxy] },
    { handle: [{ handler: 'file_server' }] },
  ];
  const servers = { main: { listen: [':443'], routes, read_timeout: 1 } };
  const found = findSites({ apps: { http: { servers }, layer4: {} } }, HERE);
  expect(whys(found)).toMatch(/layer4.*read_timeout.*does not list/s);
  expect(whys(found.sites[0])).toMatch(/crowdsec.*flush_interval.*POST/s);
  expect(isDisabled(found.sites[0])).toBe(true);
});

test("in a running config, what comes before a host's own route counts too", () => {
  const proxy = { handler: 'reverse_proxy', upstreams: [{ dial: 'app:80' }] };
  const refuse = [{ handler: 'static_response', status_code: 403 }];
  const disabledWith = ({ routes = [], ...server }) => {
    const main = {
      listen: [':443'],
      routes: [...routes, { match: [{ host: ['*.a.lan'] }], handle: [proxy] }],
      ...server,
    };
    const { sites } = findSites({ apps: { http: { servers: { main } } } }, HERE);
    return sites.filter((site) => site.upstream && isDisabled(site)).flatMap(({ names }) => names);
  };
  expect(disabledWith({ errors: { routes: [] }, read_timeout: 1 })).toEqual([]);
  for (const server of [
    { routes: [{ match: [{ host: ['admin.*.lan'] }], handle: refuse }] },
    { routes: [{ match: [{ host: ['{env.PRIVATE}'] }], handle: refuse }] },
    { routes: [{ match: [{ path: ['/admin*'] }], handle: refuse }] },
    { routes: [{ handle: [{ handler: 'vars', client_ip: '{http.request.header.X-Ip}' }] }] },
    { tls_connection_policies: [{ client_authentication: { mode: 'require' } }] },
    { listen: [':8443', '10.0.0.1:443'] },
    { new_option: true },
  ])
    expect(disabledWith(server), JSON.stringify(server)).toEqual(['*.a.lan']);
  const policies = [{ match: { sni: ['x.a.lan'] }, client_authentication: { mode: 'require' } }, {}];
  expect(disabledWith({ tls_connection_policies: policies })).toEqual(['x.a.lan']);
});
