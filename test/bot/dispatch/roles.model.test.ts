import { BlockList } from 'node:net';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MINUTE } from '../../../core/clock.ts';
import { SEEDED } from '../../support/properties.ts';
import { dispatchWorld } from './world.ts';

// The oracles read the stored state as a visitor would meet it, and use none of the product's rules about risk.

/** `ROLE_MODEL_RUNS=500` searches further. */
const RUNS = Number(process.env.ROLE_MODEL_RUNS ?? 10);
const SEARCH = { ...SEEDED, numRuns: RUNS, endOnFailure: true };
const TIME = { tags: ['full'], timeout: 60_000 + RUNS * 10_000 };

const oneOf = fc.constantFrom;

/** A command line from a template whose holes are lists of choices. */
function line(parts, ...holes) {
  return fc
    .tuple(...holes.map((choices) => oneOf(...choices)))
    .map((values) => parts.map((part, index) => part + (values[index] ?? '')).join(''));
}

/** Mostly one of the latest few, but any button that anyone was ever shown can come up. */
const whichButton = fc.oneof({ weight: 3, arbitrary: fc.nat(2) }, fc.nat(200));
const press = fc.record({ label: oneOf('Approve', 'Approve', 'Approve', 'Undo', ''), back: whichButton });

/** Plays steps in a world, and keeps each button that could change something. */
function player(world) {
  const buttons = [];
  const log = [];
  const tried = new Set();
  const { actions, commands } = world.running;
  const onlyReads = ({ id }) => commands.some(({ name, readOnly }) => readOnly && name === actions.find(id).command);
  const note = (response) => {
    const { title: under, buttons: shown = [] } = response.message;
    buttons.unshift(...shown.filter((button) => !onlyReads(button)).map((button) => ({ ...button, under })));
    log.push(`    ${response.outcome}: ${response.message.title}`);
    // A crash would make a step look safe without having tried it.
    expect(response.outcome, `${log.join('\n')}\n${response.text}`).not.toBe('failed');
    return response;
  };
  async function tap(person, { id, label, under }) {
    log.push(`${person.id} presses ${label} under "${under}"`);
    return note(await person.send({ kind: 'press', id }));
  }
  return {
    story: () => log.join('\n'),
    async say(person, text, file = undefined) {
      log.push(`${person.id} says ${text}`);
      return note(await person.say(text, file));
    },
    async press(person, { label, back }) {
      const matching = buttons.filter((button) => !label || button.label === label);
      const button = matching[back % matching.length];
      return button && tap(person, button);
    },
    async approveAll(person) {
      for (let round = 0; round < 3; round++)
        for (const button of buttons.filter((one) => one.label === 'Approve' && !tried.has(one))) {
          tried.add(button);
          await tap(person, button);
        }
    },
    wait: () => world.clock.advance(6 * MINUTE),
  };
}

const GUARDED_APPS = ['10.0.0.1:80', '10.0.0.2:80', '10.0.0.3:80', '10.0.0.4:80'];
const HOSTS = ['sso.lan', 'lan.lan', '*.wild.lan', 'waf.lan', 'open.lan', 'new.lan', 'a.wild.lan'];
const NAMES = [...HOSTS.filter((name) => !name.startsWith('*')), 'b.wild.lan', 'www.lan'];
const GROUPS = ['sso.lan', 'lan.lan', 'waf.lan', 'open.lan', 'new.lan', 'pool'];
const ADDRESSES = [...GUARDED_APPS, 'h2c://10.0.0.1:80', '10.0.0.2:80/admin', '10.0.0.8:80', '10.0.0.9:80'];
const UPSTREAMS = [...ADDRESSES, ...GROUPS];
const RULES = ['Remote-User: root', 'remote_user: root', '-Remote-Groups', 'X-Team: a', 'X-Real-IP: 10.0.0.1'];
const CHANGES = Array.from({ length: 22 }, (_, index) => index + 1);

const SITES = [
  '/host add sso.lan 10.0.0.1:80',
  '/auth forward sso.lan http://10.0.0.7:9091/check headers=X-Team',
  '/host set sso.lan request_header="Remote-User: root"',
  '/host set sso.lan request_header=Remote-User:',
  '/host add lan.lan 10.0.0.2:80',
  '/host set lan.lan aliases=www.lan',
  '/acl allow lan.lan 192.168.0.0/16',
  '/acl deny lan.lan 192.168.0.66',
  '/host add *.wild.lan 10.0.0.3:80 tls=internal',
  '/auth basic *.wild.lan ann a-password',
  '/host add waf.lan 10.0.0.4:80',
  '/waf set waf.lan block paranoia=2',
  '/ratelimit set waf.lan 10 1m',
  '/host add open.lan 10.0.0.8:80',
];

const adminsLine = oneOf(
  ...['/auth off sso.lan', '/acl remove lan.lan 192.168.0.0/16', '/acl allow lan.lan 0.0.0.0/0', '/security reset'],
  ...['/waf set waf.lan off', '/waf exclude waf.lan 942100', '/ratelimit off waf.lan', '/security set acl off'],
  ...['/settings set trusted_proxies 0.0.0.0/0', '/host remove lan.lan', '/host set lan.lan aliases=none', '/undo 7'],
  ...['/host add new.lan 10.0.0.1:80', '/host set sso.lan tls=off', '/auth basic *.wild.lan eve a-password'],
);

const operatorsLine = fc.oneof(
  line`/host add ${HOSTS} ${UPSTREAMS}`,
  line`/host set ${HOSTS} ${UPSTREAMS}`,
  line`/host set ${HOSTS} ${['aliases=none', 'aliases=www.lan', 'aliases=b.wild.lan', 'tls=off', 'tls=internal']}`,
  line`/host set ${['sso.lan', 'open.lan']} request_header="${[...RULES, 'X-Theme: dark']}"`,
  line`/host ${['remove', 'disable', 'enable']} ${HOSTS}`,
  line`/route add ${HOSTS} /in ${UPSTREAMS} strip=${['on', 'off']}`,
  line`/route remove ${HOSTS} /in`,
  line`/redirect add ${HOSTS} https://example.com`,
  line`/group add pool ${ADDRESSES}`,
  line`/target ${['add', 'add', 'remove', 'disable', 'enable']} ${GROUPS} ${ADDRESSES}`,
  line`/${['undo', 'history']} ${['', '', '', ...CHANGES]}`,
  // Chance would seldom find the two steps of pointing a host elsewhere and then publishing what it served.
  line`/host set ${['sso.lan', 'lan.lan', 'waf.lan']} 10.0.0.9:80; /host add new.lan ${GUARDED_APPS}`,
  adminsLine,
);

function within(ranges, ip) {
  const list = new BlockList();
  for (const [address, prefix = 32] of ranges.map((range) => range.split('/'))) list.addSubnet(address, Number(prefix));
  return list.check(ip);
}

/** What a visitor can get away with at a host. */
function libertiesAt(state, host) {
  const on = (name) => state.switch.get('all')?.on !== false && state.switch.get(name)?.on !== false;
  const admitted = (ip) => !within(host.deny, ip) && (host.allow.length === 0 || within(host.allow, ip));
  const waf = on('waf') && host.waf === 'block';
  const canLogIn = (name) => state.login.get(host.domain)?.users.some((user) => user.name === name);
  const forged = host.request_headers.filter((rule) => /^-?(remote.(user|groups)|x.team|x.real.ip)/i.test(rule));
  return Object.entries({
    'comes from outside': !on('acl') || admitted('203.0.113.9') || state.setting.has('trusted_proxies'),
    'comes from a denied address': !on('acl') || admitted('192.168.0.66'),
    'is a stranger': host.auth === 'off',
    'is eve': host.auth === 'off' || canLogIn('eve'),
    'reads a password on the wire': host.auth !== 'off' && host.tls === 'off',
    'is taken for someone else': host.auth === 'forward' && forged.length > 0,
    attacks: !waf || host.paranoia < 2 || host.waf_exclusions.length > 0,
    floods: !on('ratelimit') || !host.ratelimit || host.ratelimit.requests > 10,
  }).flatMap(([liberty, taken]) => (taken ? liberty : []));
}

function hostAnswering(state, name) {
  const named = (wanted) => [...state.host.values()].find((host) => [host.domain, ...host.aliases].includes(wanted));
  return named(name) ?? named(name.replace(/^[^.]+/, '*'));
}

/** Every liberty that can be taken with a name or an app that starts out protected. */
function liberties(state) {
  const byName = ['sso.lan', 'lan.lan', 'www.lan', 'a.wild.lan', 'b.wild.lan', 'waf.lan'].flatMap((name) => {
    const host = hostAnswering(state, name);
    return host
      ? libertiesAt(state, host).map((liberty) => `at ${name}, a visitor ${liberty}`)
      : `${name} is free to take`;
  });
  const byApp = NAMES.flatMap((name) => hostAnswering(state, name) ?? [])
    .filter((host) => host.enabled)
    .flatMap((host) =>
      [host, ...host.routes]
        .flatMap(({ group }) => state.group.get(group)?.targets ?? [])
        .flatMap(({ address, enabled }) => GUARDED_APPS.filter((app) => enabled && address.includes(app)))
        .flatMap((app) => libertiesAt(state, host).map((liberty) => `at ${app}, a visitor ${liberty}`)),
    );
  return [...byName, ...byApp];
}

it("no sequence of an operator's commands and presses weakens a protection", TIME, async () => {
  const step = fc.oneof(
    { weight: 6, arbitrary: fc.record({ says: operatorsLine, approves: fc.boolean() }) },
    { weight: 2, arbitrary: fc.record({ press }) },
    // An admin leaves previews lying about, and approves none.
    fc.record({ adminAsks: adminsLine }),
    fc.constant({}),
  );
  let made = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 40 }), async (steps) => {
    const world = await dispatchWorld();
    const play = player(world);
    for (const text of SITES) {
      if ((await play.say(world.ann, text)).outcome === 'pending')
        await play.press(world.ann, { label: 'Approve', back: 0 });
    }
    const atFirst = new Set(liberties(world.state));
    for (const { says, approves, press, adminAsks } of steps) {
      const before = world.state;
      if (adminAsks) await play.say(world.ann, adminAsks);
      else if (press) await play.press(world.olga, press);
      else if (!says) await play.wait();
      for (const text of says?.split('; ') ?? [])
        if ((await play.say(world.olga, text)).outcome === 'pending' && approves)
          await play.press(world.olga, { label: 'Approve', back: 0 });
      const gained = liberties(world.state).filter((liberty) => !atFirst.has(liberty));
      // What an admin does is not the operator's doing.
      if (adminAsks) for (const liberty of gained) atFirst.add(liberty);
      else expect(gained, play.story()).toEqual([]);
      if (world.state !== before) made++;
    }
  });
  await fc.assert(property, SEARCH);
  expect(made).toBeGreaterThan(RUNS * 2);
});

const PATH_SITES = [
  '/host add part.lan 10.0.0.1:80',
  '/route respond part.lan /admin 403',
  '/route add part.lan /admin/open 10.0.0.8:80',
  '/acl allow part.lan 192.168.0.0/16 path=/keys',
  '/route add part.lan /tool 10.0.0.2:80',
  '/acl allow part.lan 192.168.0.0/16 path=/tool',
  '/host add api.lan 10.0.0.3:80',
  '/route add api.lan /api 10.0.0.8:80',
  '/auth basic api.lan ann a-password',
  '/auth except api.lan path=/api',
];

/** The paths of each app that no stranger from outside can reach at first. */
const PRIVATE = { '10.0.0.1:80': /^\/(admin|keys)(\/|$)/, '10.0.0.2:80': /^/, '10.0.0.3:80': /^/ };
const PREFIXES = ['/admin', '/admin/open', '/admin/in', '/keys/in', '/tool', '/api', '/api/in', '/in'];

function privatePathsReached(state) {
  const requests = ['', ...PREFIXES].flatMap((prefix) => ['/page', '/admin', '/keys'].map((rest) => prefix + rest));
  return [...state.host.values()].flatMap((host) =>
    requests.flatMap((request) => {
      const covers = ({ path }) => `${request}/`.startsWith(`${path}/`);
      const keptOut = host.path_acls.some((lists) => covers(lists) && !within(lists.allow, '203.0.113.9'));
      if (!host.enabled || keptOut || (host.auth !== 'off' && !host.auth_except.some(covers))) return [];
      const [route] = [...host.routes, ...host.path_responses, ...host.path_redirects, { path: '', group: host.group }]
        .filter(covers)
        .sort((a, b) => b.path.length - a.path.length);
      const seen = route.strip ? request.slice(route.path.length) : request;
      return (state.group.get(route.group)?.targets ?? [])
        .filter(({ address, enabled }) => enabled && PRIVATE[address]?.test(seen))
        .map(({ address }) => `${host.domain}${request} is ${address}${seen}`);
    }),
  );
}

it("no sequence of an operator's commands opens a path that was closed", TIME, async () => {
  const hosts = ['part.lan', 'part.lan', 'api.lan', 'new.lan'];
  const groups = ['part.lan', 'part-lan-tool', 'part-lan-admin-open', 'api.lan', 'api-lan-api', 'new.lan'];
  const addresses = [...Object.keys(PRIVATE), '10.0.0.9:80'];
  const upstreams = [...addresses, ...groups];
  const says = fc.oneof(
    { weight: 3, arbitrary: line`/route add ${hosts} ${PREFIXES} ${upstreams} strip=${['on', 'off']}` },
    line`/route remove ${hosts} ${PREFIXES}`,
    line`/route respond ${hosts} ${PREFIXES} ${[200, 200, 404]}`,
    line`/route redirect ${hosts} ${PREFIXES} https://example.com`,
    line`/host ${['add', 'set']} ${hosts} ${upstreams}`,
    line`/host ${['remove', 'disable', 'enable', 'enable']} ${hosts}`,
    line`/target ${['add', 'add', 'remove', 'disable', 'enable']} ${groups} ${addresses}`,
    line`/undo ${['', '', '', ...CHANGES]}`,
    line`/host disable part.lan; /route add part.lan /in ${upstreams} strip=${['on', 'off']}; /host enable part.lan`,
  );
  let made = 0;
  const property = fc.asyncProperty(fc.array(says, { minLength: 40, maxLength: 40 }), async (lines) => {
    const world = await dispatchWorld();
    const play = player(world);
    await world.run(...PATH_SITES);
    expect([...world.state.group.keys(), 'new.lan']).toEqual(expect.arrayContaining(groups));
    for (const text of lines.flatMap((one) => one.split('; '))) {
      const before = world.state;
      if ((await play.say(world.olga, text)).outcome === 'pending')
        await play.press(world.olga, { label: 'Approve', back: 0 });
      expect(privatePathsReached(world.state), play.story()).toEqual([]);
      if (world.state !== before) made++;
    }
  });
  await fc.assert(property, SEARCH);
  expect(made).toBeGreaterThan(RUNS * 2);
});

it('no single admin gets round restore.second_person, even with a second id', TIME, async () => {
  const ids = ['telegram:2', 'telegram:3', 'telegram:4', 'discord-role:5'];
  const says = fc.oneof(
    { weight: 4, arbitrary: fc.constant('/undo') },
    // Change 2 is a restore, and change 3 turned the rule on.
    { weight: 3, arbitrary: line`/undo ${[2, 2, 3, 4, 5]}` },
    line`/host ${['add a.lan 10.0.0.1:80', 'remove a.lan', 'set a.lan compress=on']}`,
    line`/${['restore latest', 'config apply', 'config import']}`,
    line`/settings set restore.second_person ${['off', 'on']}`,
    line`/user add ${ids} ${['admin', 'admin', 'operator']}`,
    line`/user remove ${ids}`,
  );
  // Ann also holds the operator's id, and one that has no role yet. Bob, the other admin, does nothing.
  const step = fc.record({
    who: oneOf(1, 1, 3, 3, 4),
    says,
    presses: fc.oneof(fc.constant([]), fc.array(fc.tuple(oneOf(1, 1, 1, 3, 4), press), { minLength: 1, maxLength: 4 })),
    waits: fc.nat(15).map((number) => number === 7),
  });
  let refused = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 20 }), async (steps) => {
    const world = await dispatchWorld();
    const play = player(world);
    await world.run('/backup now', '/host add old.lan 10.0.0.1:80', '/restore latest');
    await world.run('/settings set restore.second_person on', '/host add a.lan 10.0.0.1:80');
    const guarded = () => ({
      rule: world.db.all("SELECT value FROM entities WHERE key = 'restore.second_person'"),
      admins: world.db.all("SELECT user FROM users WHERE role = 'admin'"),
      restores: world.db.all("SELECT id FROM changes WHERE command LIKE '/restore%' OR undoes = 2"),
    });
    const atFirst = guarded();
    const { yaml } = (await world.run('/config export')).data;
    const files = { '/config apply': yaml.replaceAll('a.lan', 'b.lan'), '/config import': 'c.lan' };
    for (const [index, { who, says, presses, waits }] of steps.entries()) {
      // In a shared chat her own requests have Approve too.
      await play.say(world.inChat(who, 'Ann', -5), says, files[says]);
      // Now and then she approves all that is waiting, and whatever that brings up.
      if (index % 4 === 3) await play.approveAll(world.ann);
      for (const [presser, button] of presses)
        if ((await play.press(world.inChat(presser, 'Ann'), button))?.text.includes('another admin must approve it'))
          refused++;
      if (waits) await play.wait();
      expect(guarded(), play.story()).toEqual(atFirst);
    }
  });
  await fc.assert(property, SEARCH);
  expect(refused).toBeGreaterThan(RUNS / 2);
});
