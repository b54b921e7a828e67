import { expect, it } from 'vitest';
import { choosePorts } from '../../../adapters/caddy/ports.ts';
import { startCaddy } from '../../support/caddy.ts';
import { freePort, startApp } from '../../support/servers.ts';

async function setUp() {
  const caddy = await startCaddy();
  const pair = async () => ({ httpPort: await freePort(), httpsPort: await freePort() });
  const [usual, spare] = [await pair(), await pair()];
  const choose = (asked = {}) => choosePorts(caddy.admin, '127.0.0.1', asked, [usual, spare]);
  return { caddy, usual, spare, choose };
}

const takenPort = async () => (await startApp()).port;

it('takes the usual ports when they are free, without a note', async () => {
  const { usual, choose } = await setUp();
  expect(await choose()).toEqual(usual);
});

it.each(['httpPort', 'httpsPort'])(
  'takes both spare ports when the usual %s is in use, and says why',
  async (which) => {
    const { usual, spare, choose } = await setUp();
    usual[which] = await takenPort();
    expect(await choose()).toEqual({
      ...spare,
      note: `Caddy listens on ${spare.httpPort} and ${spare.httpsPort}, because port ${usual[which]} is in use.`,
    });
  },
);

it('keeps a port that was asked for while the other falls back', async () => {
  const { usual, spare, choose } = await setUp();
  usual.httpsPort = await takenPort();
  const httpPort = await freePort();
  expect(await choose({ httpPort })).toMatchObject({ httpPort, httpsPort: spare.httpsPort });
});

it('never replaces a port that was asked for', async () => {
  const { choose } = await setUp();
  const httpPort = await takenPort();
  await expect(choose({ httpPort })).rejects.toThrow(`Caddy cannot listen: port ${httpPort} is in use. Set GATEHOUSE_`);
});

it('names both obstacles when the spare ports are in use too', async () => {
  const { usual, spare, choose } = await setUp();
  [usual.httpPort, spare.httpsPort] = [await takenPort(), await takenPort()];
  await expect(choose()).rejects.toThrow(`port ${usual.httpPort} is in use, and port ${spare.httpsPort} is in use`);
});

it('never falls back to one port for both HTTP and HTTPS', async () => {
  const { usual, spare, choose } = await setUp();
  usual.httpsPort = await takenPort();
  await expect(choose({ httpPort: spare.httpsPort })).rejects.toThrow('cannot serve both HTTP and HTTPS');
});

it('stays on the ports that its own Caddy already serves', async () => {
  const { caddy, usual, choose } = await setUp();
  const listen = Object.values(usual).map((port) => `127.0.0.1:${port}`);
  await caddy.load({ apps: { http: { servers: { old: { listen, automatic_https: { disable: true } } } } } });
  expect(await choose()).toEqual(usual);
});
