import { describe, expect, it, vi } from 'vitest';
import { dispatchWorld } from '../bot/dispatch/world.ts';

/** Only port 80 answers. */
async function withNetwork(...lines) {
  const world = await dispatchWorld();
  await world.run(...lines);
  const check = vi.fn(({ address }) => (address.endsWith(':80') ? { status: 200 } : { cause: { kind: 'refused' } }));
  world.outside.check = check;
  const addressesOf = (group) => world.state.group.get(group)?.targets.map(({ address }) => address);
  return { world, ann: world.ann, check, addressesOf };
}

describe('an address that does not answer', () => {
  it.each([
    ['/host add new.lan', 'new.lan', 'Add it anyway'],
    ['/host set app.lan', 'app.lan', 'Use it anyway'],
    ['/target add app.lan', 'app.lan', 'Add it anyway'],
  ])('holds up %s until it is corrected or insisted on', async (line, group, anyway) => {
    const { world, ann, addressesOf } = await withNetwork('/host add app.lan 10.0.0.1:80');
    const { state } = world;
    for (const [taps, typed, address] of [
      [[], '10.0.0.2:80', '10.0.0.2:80'],
      [['Correct it'], '10.0.0.2 80', '10.0.0.2:80'],
      [[anyway], undefined, '10.0.0.2:81'],
    ]) {
      expect((await ann.say(`${line} 10.0.0.2 81`)).text).toMatch(/^10.0.0.2:81 does not answer: connection refused/);
      expect(world.state).toEqual(state);
      for (const label of taps) await ann.tap(label);
      if (typed) await ann.say(typed);
      expect(addressesOf(group)).toContain(address);
      await world.run('/undo');
    }
  });

  it('is asked about on the console, and never tried for a script', async () => {
    const { world, check } = await withNetwork();
    for (const channel of ['exec', 'api'])
      expect((await world.local(channel).say(`/host add ${channel} 10.0.0.2:81`)).outcome).toBe('done');
    expect(check).not.toHaveBeenCalled();
    expect((await world.local('console').say('/host add app.lan 10.0.0.2:81')).outcome).toBe('pending');
  });

  it('is not tried for someone who may not use it, nor in a group whose checks are off', async () => {
    const { world, ann, check } = await withNetwork('/host add app.lan 10.0.0.1:81', '/acl lan app.lan');
    expect((await world.olga.say('/host add twin.lan 10.0.0.1:81')).outcome).toBe('denied');
    await world.run('/group set app.lan probe=off');
    expect((await ann.say('/target add app.lan 10.0.0.2:81')).outcome).toBe('done');
    expect(check).not.toHaveBeenCalled();
  });
});

describe('an app that answers plain HTTP with 400', () => {
  it.each([
    [{ status: 200 }, '10.0.0.2:443 speaks HTTPS'],
    [{ cause: { kind: 'other' } }, 'Added app.lan'],
  ])('and HTTPS with %j leads to "%s"', async (overHttps, title) => {
    const { ann, check } = await withNetwork();
    check.mockImplementation(({ address }) => (address.startsWith('https') ? overHttps : { status: 400 }));
    expect((await ann.say('/host add app.lan 10.0.0.2:443')).message.title).toBe(title);
  });
});

describe('a name', () => {
  it.each([
    ['nas.example.com', 'nas.example.com'],
    ['Just nas', 'nas'],
  ])('without a domain is offered the one that most hosts share, and %s is taken', async (label, domain) => {
    const hosts = ['a.lan', 'example.com', 'b.example.com'].map((name) => `/host add ${name} 10.0.0.1:80`);
    const { world, ann } = await withNetwork(...hosts);
    expect((await ann.say('/host add')).text).toContain('Your other hosts end in .example.com.');
    await ann.say('nas');
    await ann.tap(label);
    await ann.say('10.0.0.2:80');
    expect(world.state.host.has(domain)).toBe(true);
  });

  it('that is public is said to resolve or not, except to a script', async () => {
    const { world, ann } = await withNetwork();
    world.outside.names['a.example.com'] = ['203.0.113.7'];
    expect((await ann.say('/host add a.example.com 10.0.0.1:80')).text).toContain('resolves to 203.0.113.7');
    expect((await ann.say('/host add b.example.com 10.0.0.1:80')).text).toContain('does not resolve');
    expect((await ann.say('/host add c.lan 10.0.0.1:80')).text).not.toContain('resolve');
    expect((await world.run('/host add d.example.com 10.0.0.1:80')).text).not.toContain('resolve');
  });
});

it.each(['10.0.0.2:80 81', '10.0.0.2:80 off', 'my app'])('"%s" is not taken for an address', async (text) => {
  const { ann } = await withNetwork();
  expect((await ann.say(`/host add app.lan ${text}`)).text).toContain('is not one address');
});
