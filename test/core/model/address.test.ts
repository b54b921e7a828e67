import fc from 'fast-check';
import { expect, it } from 'vitest';
import { endpointOf, joinHostPort, parseAddress, parseTargetAddress } from '../../../core/model/values/address.ts';
import { parseUpstream } from '../../../core/routing/groups.ts';
import { SEEDED, textOf, unlessRefused } from '../../support/properties.ts';

it.each([
  ['10.0.0.5:8080', '10.0.0.5:8080'],
  ['NAS.Lan.:8080/', 'nas.lan:8080'],
  ['127.1:3000', '127.0.0.1:3000'],
  ['my_app_1:8080', 'my_app_1:8080'],
  ['[fd00::10]:8080', '[fd00::10]:8080'],
  ['[FD00:0:0:0:0:0:0:0010]:8080', '[fd00::10]:8080'],
  ['http://nas.lan', 'nas.lan:80'],
  ['HTTPS://nas.lan/', 'https://nas.lan:443'],
  ['https://[fd00::10]', 'https://[fd00::10]:443'],
  ['http://nas.lan:443', 'nas.lan:443'],
  ['Bücher.lan:65535', 'xn--bcher-kva.lan:65535'],
  ['１０。０。０。５:80', '10.0.0.5:80'],
  ['H2C://grpc.lan:50051', 'h2c://grpc.lan:50051'],
  ['http://nas.lan/Guacamole/', 'nas.lan:80/Guacamole'],
  ['https://[fd00::10]//a%20b//v1:2', 'https://[fd00::10]:443/a%20b/v1:2'],
  ['unix:8080', 'unix:8080'],
])('reads %s as %s', (typed, address) => expect(parseTargetAddress(typed)).toBe(address));

it.each([
  ['nas.lan', 'has no port'],
  ['nas.lan:0', 'out of range'],
  ['nas.lan:80800', 'out of range'],
  ['nas.lan:http', 'not a port'],
  ['http://nas.lan/app?x=1', 'not a base path'],
  ['http://nas.lan/app/../admin', 'not a base path'],
  ['http://nas.lan/%2E%2e', 'not a base path'],
  ['http://nas.lan/{env.HOME}', 'not a base path'],
  ['grpc://nas.lan:50051', 'h2c:// without'],
  ['fd00::10:8080', 'in brackets'],
  ['ftp://nas.lan', 'Only http, https and h2c'],
  ['http://ann:secret@nas.lan', 'user name or password'],
  [':8080', 'only a port'],
  ['8080', 'only a port'],
  ['http://:8080', 'no valid host'],
  ['10.0.0.256:80', 'no valid host'],
  ['{env.HOME}:80', 'no valid host'],
  ['192.168.001.010:80', 'not a plain IP address'],
  ['192.168.1:80', 'not a plain IP address'],
  ['8080:80', 'not a plain IP address'],
  ['0xa.0.0.5:80', 'not a plain IP address'],
])('refuses %s with the rule and an example', (typed, rule) => {
  expect(() => parseTargetAddress(typed)).toThrow(new RegExp(`${rule}.*as in `));
});

const junk = textOf([...'aZ09._-:/[]%@ üß。／\u00ad', '::', 'xn--', '0x', '10.0.0.5', '[::1]'], 5);
const nearlyAnAddress = fc
  .tuple(fc.constantFrom('', 'http://', 'HTTPS://', 'h2c://'), junk, fc.constantFrom('', ':80', ':0443/', ':80/a:b/'))
  .map((parts) => parts.join(''));

it('either refuses text or gives an address that it reads unchanged', () => {
  fc.assert(
    fc.property(fc.oneof(nearlyAnAddress, nearlyAnAddress, fc.string({ unit: 'binary' })), (typed) => {
      const address = unlessRefused(() => parseTargetAddress(typed));
      if (!address) return;
      expect(parseTargetAddress(address)).toBe(address);
      expect(parseUpstream(address)).toEqual({ address });
      const { host, port, dial } = endpointOf(address);
      expect(joinHostPort(host, port)).toBe(dial);
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});

it('gives every spelling of an address the same form', () => {
  const host = fc.oneof(
    fc.domain(),
    fc.ipV4(),
    fc.ipV6().map((ip) => `[${ip}]`),
  );
  fc.assert(
    fc.property(host, fc.integer({ min: 1, max: 65535 }), (name, port) => {
      const plain = `${name}:${port}`;
      const address = `${new URL(`http://${name}`).host}:${port}`;
      for (const typed of [plain, plain.toUpperCase(), `${plain}/`, `http://${plain}`, `${name}:0${port}`]) {
        expect(parseTargetAddress(typed)).toBe(address);
      }
      expect(parseTargetAddress(`HTTPS://${plain}/`)).toBe(`https://${address}`);
    }),
    SEEDED,
  );
});

it.each([
  ['Web_Pool', { group: 'web_pool' }],
  ['App.Example.com.', { group: 'app.example.com' }],
  ['web:80', { address: 'web:80' }],
  ['https://web', { address: 'https://web:443' }],
])('tells whether the upstream %s is a group or an address', (typed, upstream) => {
  expect(parseUpstream(typed)).toEqual(upstream);
});

it('asks for the port of a bare IP address instead of taking it for a group', () => {
  expect(() => parseUpstream('10.0.0.5')).toThrow('has no port');
});

it.each([
  'unix:/run/app.sock',
  'unix//run/app.sock',
  'unix+h2c//run/a',
  'unix:///run/a',
  'http://unix:/run/a:/',
  '/run/a.sock',
])('says that the socket %s is not supported', (typed) =>
  expect(() => parseUpstream(typed)).toThrow('Unix sockets are not supported'),
);

it('takes h2c and a base path only for a target', () => {
  expect(() => parseAddress('nas.lan:80/admin')).toThrow('has a path');
  expect(() => parseAddress('h2c://nas.lan:80')).toThrow('Only a target');
});
