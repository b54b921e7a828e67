import { expect, test } from 'vitest';
import { describeEachCaddy } from '../support/binaries.ts';
import { startImportRig } from '../support/import-rig.ts';
import { startApp } from '../support/servers.ts';

const FULL = { tags: ['full'] };
const [LAN, OUTSIDE] = ['127.0.0.2', '127.0.1.5'];
const file = (sites) => `{\nhttp_port PORT\ndefault_bind 127.0.0.1\n}\n${sites}`;

/** What a visitor and the app can tell of a request. */
function outcome({ status, headers, echo, text }, watched) {
  if (echo) return [echo.name, echo.url, ...watched.map((name) => echo.headers[name])];
  return [status, headers.location ?? (status < 300 ? text : '')];
}

/** Each request fares as expected under the file itself, and again once the file is adopted or imported whole. */
async function expectWhole(rig, sites, cases, watched = []) {
  const outcomes = (send) => Promise.all(cases.map(async ([request]) => outcome(await send(request), watched)));
  const expected = cases.map(([, result]) => result);
  await rig.runPlain(file(sites));
  expect(await outcomes(rig.old)).toEqual(expected);
  await rig.eachWayIn(async ({ left_behind, disabled, skipped }, way) => {
    expect([...left_behind, ...disabled, ...skipped], way).toEqual([]);
    expect(await outcomes(rig.now), way).toEqual(expected);
  });
}

describeEachCaddy('with $name', ({ bin }) => {
  test('answers, redirects and access lists for paths come over from a block with host matchers', FULL, async () => {
    const sites = `:PORT {
      log
      @a host a.test
      handle @a {
        @private {
          path /admin /admin/*
          not remote_ip ${LAN}
        }
        respond @private 403
        respond /robots.txt "User-agent: *\nDisallow: /"
        respond /metrics.json 404
        redir /.well-known/carddav /remote.php/dav 301
        redir / /web/
        reverse_proxy APP {
          flush_interval -1
        }
      }
      handle {
        abort
      }
    }`;
    await expectWhole(await startImportRig(bin), sites, [
      [{ url: 'http://a.test/admin/users', from: OUTSIDE }, [403, '']],
      [{ url: 'http://a.test/admin/users', from: LAN }, ['app', '/admin/users']],
      [{ url: 'http://a.test/robots.txt' }, [200, 'User-agent: *\nDisallow: /']],
      [{ url: 'http://a.test/metrics.json' }, [404, '']],
      [{ url: 'http://a.test/.well-known/carddav' }, [301, '/remote.php/dav']],
      [{ url: 'http://a.test/' }, [302, '/web/']],
      [{ url: 'http://a.test/web/', from: OUTSIDE }, ['app', '/web/']],
    ]);
  });

  test('a login that the LAN, an API and preflights skip stays so', FULL, async () => {
    const sites = `http://a.test {
      @closed {
        not remote_ip ${LAN}
        not path /api /api/*
        not method OPTIONS
      }
      basicauth @closed {
        ann HASH
      }
      reverse_proxy APP
    }`;
    await expectWhole(await startImportRig(bin), sites, [
      [{ url: 'http://a.test/', from: OUTSIDE }, [401, '']],
      [{ url: 'http://a.test/apiary', from: OUTSIDE }, [401, '']],
      [{ url: 'http://a.test/', from: OUTSIDE, auth: 'ann:open sesame' }, ['app', '/']],
      [{ url: 'http://a.test/', from: LAN }, ['app', '/']],
      [{ url: 'http://a.test/api/v1', from: OUTSIDE }, ['app', '/api/v1']],
      [{ url: 'http://a.test/', from: OUTSIDE, method: 'OPTIONS' }, ['app', '/']],
    ]);
  });

  test('an exception for /api/* does not open /api itself', FULL, async () => {
    const rig = await startImportRig(bin);
    await rig.runPlain(
      file('http://a.test {\n@closed not path /api/*\nbasicauth @closed {\nann HASH\n}\nreverse_proxy APP\n}'),
    );
    await rig.eachWayIn(async ({ left_behind }) => {
      expect(left_behind).toEqual([{ host: 'a.test', why: expect.stringContaining('redirects to /api/') }]);
      expect(outcome(await rig.now({ url: 'http://a.test/api' }), [])).toEqual([307, '/api/']);
      expect((await rig.now({ url: 'http://a.test/api/v1' })).app).toBe('app');
    });
  });

  test("an app gets its base path, its user and the visitor's address", FULL, async () => {
    const sites = `http://a.test {
      forward_auth SSO {
        uri /check
        copy_headers Remote-User
      }
      reverse_proxy APP {
        rewrite /guacamole{uri}
        header_up Remote-User {header.Remote-User}
        header_up X-Real-IP {remote_host}
        header_up X-Site {scheme}://{host}
      }
    }`;
    const headers = { cookie: 'session=good', 'remote-user': 'forged', 'x-real-ip': 'forged' };
    await expectWhole(
      await startImportRig(bin),
      sites,
      [[{ url: 'http://a.test/x?y=1', from: LAN, headers }, ['app', '/guacamole/x?y=1', 'ann', LAN, 'http://a.test']]],
      ['remote-user', 'x-real-ip', 'x-site'],
    );
  });

  test('a visitor can log in through oauth2-proxy', FULL, async () => {
    const handler = ({ url, headers }, response) => {
      if (!url.startsWith('/oauth2/auth')) return false;
      response.writeHead(headers.cookie === 'session=good' ? 202 : 401, { 'X-Auth-Request-User': 'ann' }).end();
    };
    const { address } = await startApp('login', { handler });
    const sites = `http://a.test {
      handle /oauth2/* {
        reverse_proxy ${address} {
          header_up X-Real-IP {remote_host}
          header_up X-Forwarded-Uri {uri}
        }
      }
      handle {
        forward_auth ${address} {
          uri /oauth2/auth
          header_up X-Real-IP {remote_host}
          copy_headers X-Auth-Request-User
          @denied status 401
          handle_response @denied {
            redir * /oauth2/sign_in?rd={scheme}://{host}{uri}
          }
        }
        reverse_proxy APP
      }
    }`;
    await expectWhole(
      await startImportRig(bin),
      sites,
      [
        [{ url: 'http://a.test/page' }, [302, '/oauth2/sign_in?rd=http://a.test/page']],
        [{ url: 'http://a.test/oauth2/sign_in' }, ['login', '/oauth2/sign_in', undefined, '/oauth2/sign_in']],
        [{ url: 'http://a.test/page', headers: { cookie: 'session=good' } }, ['app', '/page', 'ann', undefined]],
      ],
      ['x-auth-request-user', 'x-forwarded-uri'],
    );
  });
});
