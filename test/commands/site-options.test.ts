import { expect, test } from 'vitest';
import { dispatchWorld } from '../bot/dispatch/world.ts';
import { newestCaddy } from '../support/binaries.ts';
import { importWorld } from '../support/import-world.ts';

const APP = '10.0.0.5:80';
const TLS_APP = 'https://10.0.0.5:8443';
const PROXY = `reverse_proxy ${APP}`;
const LOGIN = '/auth forward app.lan http://10.0.0.9:9091/check';
const forwardAuth = (matcher) =>
  `@guarded not ${matcher}\nforward_auth @guarded 10.0.0.9:9091 {\nuri /check\n}\n${PROXY}`;
const withTransport = (address, option) => `reverse_proxy ${address} {\ntransport http {\n${option}\n}\n}`;

/**
 * Each option four ways: as a command, as the card shows it after these taps, as YAML, and as the body of a site in a
 * Caddyfile. `first` prepares a host that has the upstream `APP`.
 */
const OPTIONS = [
  {
    command: '/host set app.lan h2c://10.0.0.5:50051',
    card: ['Upstream: h2c://10.0.0.5:50051'],
    yaml: 'address: h2c://10.0.0.5:50051',
    caddyfile: 'reverse_proxy h2c://10.0.0.5:50051',
  },
  {
    command: '/host set app.lan http://10.0.0.5:8080/guacamole',
    card: ['10.0.0.5:8080/guacamole'],
    yaml: '10.0.0.5:8080/guacamole',
    caddyfile: 'rewrite * /guacamole{uri}\nreverse_proxy 10.0.0.5:8080',
  },
  {
    first: `/host set app.lan ${TLS_APP}`,
    command: '/group set app.lan sni=nas.lan',
    card: ['Targets', 'server name nas.lan'],
    yaml: 'sni: nas.lan',
    caddyfile: withTransport(TLS_APP, 'tls_server_name nas.lan'),
  },
  {
    command: '/group set app.lan response_timeout=30s',
    card: ['Targets', 'answers must begin within 30s'],
    yaml: 'response_timeout: 30s',
    caddyfile: withTransport(APP, 'response_header_timeout 30s'),
  },
  {
    command: '/group set app.lan dial_timeout=10s',
    card: ['Targets', 'must connect within 10s'],
    yaml: 'dial_timeout: 10s',
    caddyfile: withTransport(APP, 'dial_timeout 10s'),
  },
  {
    command: '/host set app.lan request_header="X-Visitor: {http.request.host}"',
    card: ['More', 'X-Visitor: {http.request.host}'],
    yaml: 'X-Visitor: {http.request.host}',
    caddyfile: `${PROXY} {\nheader_up X-Visitor {host}\n}`,
  },
  {
    command: '/host set app.lan request_header=-X-Real-IP',
    card: ['More', '-X-Real-Ip'],
    yaml: '-X-Real-Ip',
    caddyfile: `${PROXY} {\nheader_up -X-Real-IP\n}`,
  },
  {
    command: '/route respond app.lan /robots.txt 200 body="User-agent: *\nDisallow: /"',
    card: ['More', 'Routes', 'User-agent: * Disallow: /'],
    yaml: 'path: /robots.txt',
    caddyfile: `respond /robots.txt "User-agent: *\nDisallow: /" 200\n${PROXY}`,
  },
  {
    command: '/route respond app.lan /admin 403',
    card: ['Blocks /admin'],
    yaml: 'status: 403',
    caddyfile: `@admin path /admin /admin/*\nrespond @admin 403\n${PROXY}`,
  },
  {
    command: '/route redirect app.lan /.well-known/carddav /remote.php/dav/ code=301',
    card: ['More', 'Routes', '/.well-known/carddav → /remote.php/dav/'],
    yaml: 'url: /remote.php/dav/',
    caddyfile: `redir /.well-known/carddav /remote.php/dav/ 301\n${PROXY}`,
  },
  {
    command: '/acl allow app.lan 192.168.0.0/16 path=/admin',
    card: ['/admin: Only for 192.168.0.0/16'],
    yaml: 'path_acls:',
    caddyfile: `@out {\npath /admin /admin/*\nnot remote_ip 192.168.0.0/16\n}\nabort @out\n${PROXY}`,
  },
  {
    first: LOGIN,
    command: '/auth except app.lan path=/api',
    card: ['except requests for /api'],
    yaml: 'path: /api',
    caddyfile: forwardAuth('path /api /api/*'),
  },
  {
    first: LOGIN,
    command: '/auth except app.lan method=OPTIONS',
    card: ['except OPTIONS requests'],
    yaml: 'method: OPTIONS',
    caddyfile: forwardAuth('method OPTIONS'),
  },
  {
    first: LOGIN,
    command: '/auth except app.lan from=192.168.0.0/16',
    card: ['except requests from 192.168.0.0/16'],
    yaml: 'from: 192.168.0.0/16',
    caddyfile: forwardAuth('remote_ip 192.168.0.0/16'),
  },
  {
    command: '/auth forward app.lan http://10.0.0.9:4180/oauth2/auth signin=/oauth2/sign_in',
    card: ['signing in at /oauth2/sign_in'],
    yaml: 'auth_signin: /oauth2/sign_in',
    caddyfile: `handle /oauth2/* {
      reverse_proxy 10.0.0.9:4180
    }
    handle {
      forward_auth 10.0.0.9:4180 {
        uri /oauth2/auth
        @error status 401
        handle_response @error {
          redir * /oauth2/sign_in?rd={scheme}://{host}{uri}
        }
      }
      ${PROXY}
    }`,
  },
];

test.each(OPTIONS.map((option) => [option.command, option]))(
  '%s shows on the card, is undone, and comes the same from YAML and from a Caddyfile',
  async (_, { first, command, card, yaml, caddyfile }) => {
    const world = await importWorld(newestCaddy.bin);
    const { ann } = world;
    const site = () => [...world.state.host.values(), ...world.state.group.values()];
    await world.run(`/host add app.lan ${APP}`, ...(first ? [first] : []));
    const without = site();
    await world.run(command);
    const wanted = site();
    expect(wanted).not.toEqual(without);

    let screen = await ann.say('/host show app.lan');
    for (const label of card.slice(0, -1)) screen = await ann.press(screen, label);
    expect(screen.text).toContain(card.at(-1));

    const exported = (await world.run('/config export')).data.yaml;
    expect(exported).toContain(yaml);
    await world.run('/undo');
    expect(site()).toEqual(without);
    await ann.say('/config apply', exported);
    await ann.tap('Approve');
    expect(site()).toEqual(wanted);

    await world.run('/host remove app.lan');
    expect((await ann.say('/config import', `app.lan {\n${caddyfile}\n}\n`)).text).not.toContain('Left behind');
    await ann.tap('Approve');
    expect(site()).toEqual(wanted);
    await world.run('/undo');
    expect(site()).toEqual([]);
  },
);

test('a server name without HTTPS is refused, and is called unused where it came another way', async () => {
  const world = await dispatchWorld();
  const UNUSED = 'The server name (SNI) of app.lan is not sent';
  for (const address of [APP, 'h2c://10.0.0.5:81']) {
    await world.run(`/host add app.lan ${address}`);
    expect((await world.ann.say('/group set app.lan sni=nas.lan')).text).toContain('has no HTTPS target');
    await world.run('/undo');
  }
  await world.run(`/host add app.lan ${TLS_APP}`, '/group set app.lan sni=nas.lan');
  expect((await world.run(`/host set app.lan ${APP}`)).text).toContain(UNUSED);
  expect((await world.run('/group set app.lan interval=1m')).text).not.toContain(UNUSED);
  expect((await world.run('/group show app.lan')).text).toContain('nas.lan (not sent without HTTPS)');

  const { yaml } = (await world.run('/config export')).data;
  await world.run('/group set app.lan sni=none');
  await world.ann.say('/config apply', yaml);
  expect((await world.ann.tap('Approve')).text).toContain(UNUSED);
});

test('not verifying certificates is stored for targets without HTTPS, and is said to have no effect', async () => {
  const world = await dispatchWorld();
  const UNUSED = 'Not verifying certificates has no effect in app.lan';
  expect((await world.run(`/host add app.lan ${APP} verify_tls=off`)).text).toContain(UNUSED);
  expect((await world.run('/group show app.lan')).data.verify_tls).toBe(false);
  for (const quiet of ['/group set app.lan interval=1m', '/group set app.lan verify_tls=on'])
    expect((await world.run(quiet)).text).not.toContain(UNUSED);
  expect((await world.run('/group set app.lan verify_tls=off')).text).toContain(UNUSED);
  expect((await world.run(`/host set app.lan ${TLS_APP}`)).text).not.toContain(UNUSED);
  expect((await world.run(`/host set app.lan ${APP}`)).text).toContain(UNUSED);
});
