import type { Clock } from '../clock.ts';
import { enabledTargets } from '../model/group.ts';
import type { Host } from '../model/host-schema.ts';
import { isOn, stateOn } from '../model/placement.ts';
import { find, type State } from '../model/state.ts';
import { sampleName } from '../model/values/domain.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { Network } from '../nodes/listeners.ts';
import type { CaddyNode } from '../nodes/node.ts';
import { checkOnce, describeCause } from '../nodes/probe.ts';
import { localTime, shortList } from '../text/format.ts';
import { probeSpec } from './check.ts';
import { isReachable, reachabilityOf } from './reachability.ts';
import { isLoginService, watchedGroups, watchedGroupsOf } from './watched.ts';
export interface DiagnosticStep {
  name: string;
  /** Where it was tried, if there are several nodes. */
  node?: string;
  result: 'ok' | 'broken' | 'skipped';
  detail: string;
  /** It is broken only because a later step is. */
  consequence?: true;
}

type StepResult = Omit<DiagnosticStep, 'name'>;

const ok = (detail: string): StepResult => ({ result: 'ok', detail });
const broken = (detail: string): StepResult => ({ result: 'broken', detail });
const skipped = (detail: string): StepResult => ({ result: 'skipped', detail });

export function stepName({ name, node }: DiagnosticStep): string {
  return node ? `${name} on ${node}` : name;
}

/** The step to mend first. */
export function firstBroken(steps: readonly DiagnosticStep[]): DiagnosticStep | undefined {
  return steps.find(({ result, consequence }) => result === 'broken' && !consequence);
}

type TestedNode = Pick<CaddyNode, 'name' | 'pool' | 'client' | 'openProbe' | 'acceptedNames' | 'listeners'>;

/** Follows a request's path to a host, step by step, through each of its nodes. */
export class HostDiagnostics {
  constructor(
    private readonly network: Network,
    private readonly nodes: { all(): readonly TestedNode[] },
    private readonly clock: Clock,
  ) {}

  async steps(state: State, domain: string): Promise<DiagnosticStep[]> {
    const host = find(state, 'host', domain);
    const several = this.nodes.all().length > 1;
    const nodes = this.nodes.all().filter(({ name }) => isOn(host, name));
    const [dns, ...ofNodes] = await Promise.all([
      this.#dns(host, nodes),
      ...nodes.map(async (node) => {
        const steps = await new NodeDiagnostics(node, this.clock).steps(stateOn(state, node.name), host);
        return several ? steps.map((step) => ({ ...step, node: node.name })) : steps;
      }),
    ]);
    return [
      { name: 'DNS', ...dns },
      ...(nodes.length > 0 ? ofNodes.flat() : [{ name: 'Node', ...broken('No node serves this host.') }]),
    ];
  }

  async #dns({ domain }: Host, nodes: readonly TestedNode[]): Promise<StepResult> {
    const addresses = await this.network.resolve(sampleName(domain));
    const onlyHere = nodes.length > 0 && nodes.every(({ name }) => name === LOCAL_NODE);
    if (addresses.length === 0)
      return broken(
        `The name is not found from here. Add a DNS record that points at ${onlyHere ? 'this server' : 'its nodes'}.`,
      );
    if (!onlyHere) return ok(`${shortList(addresses, 3)}, which has to lead to one of its nodes.`);
    const here = addresses.some((address) => this.network.localAddresses().includes(address));
    return ok(
      `${shortList(addresses, 3)}, ${here ? 'which is this machine' : 'which is not on this machine, so it has to forward to Caddy'}.`,
    );
  }
}

class NodeDiagnostics {
  constructor(
    private readonly node: TestedNode,
    private readonly clock: Clock,
  ) {}

  async steps(state: State, host: Host): Promise<DiagnosticStep[]> {
    if (!(await isReachable(this.node, this.clock)))
      return [{ name: 'Node', ...broken('It cannot be reached, so nothing was tried there.') }];
    const [listener, upstreams] = await Promise.all([this.#listener(host), this.#upstreams(state, host)]);
    const unreached = skipped('An earlier step is in the way.');
    const certificate = listener.result === 'ok' ? await this.#certificate(host) : unreached;
    const route =
      listener.result === 'ok' && certificate.result !== 'broken'
        ? await this.#route(state, host, upstreams)
        : unreached;
    return [
      { name: "Caddy's listener", ...listener },
      { name: 'Certificate', ...certificate },
      { name: 'Route', ...route },
      ...upstreams,
    ];
  }

  async #listener({ tls }: Host): Promise<StepResult> {
    const port = tls === 'off' ? this.node.listeners.httpPort : this.node.listeners.httpsPort;
    const cause = await this.node.client.connect(port);
    return cause ? broken(`Port ${port}: ${describeCause(cause)}.`) : ok(`Port ${port} is open.`);
  }

  async #certificate({ domain, tls }: Host): Promise<StepResult> {
    if (tls === 'off') return skipped('This host is plain HTTP.');
    const served = await this.node.client.handshake(sampleName(domain));
    if ('kind' in served) return broken('Caddy has no certificate for this name yet.');
    if (!served.coversName) return broken(`It is for ${shortList(served.names)}, not for this name.`);
    if (served.notAfter < this.clock.now()) return broken(`It expired at ${localTime(served.notAfter)}.`);
    if (served.notBefore > this.clock.now()) return broken(`It is not valid until ${localTime(served.notBefore)}.`);
    return ok(
      `From ${served.issuer}, until ${localTime(served.notAfter)}.${served.trusted ? '' : ' Browsers warn unless they trust that issuer.'}`,
    );
  }

  async #route(state: State, host: Host, upstreams: readonly DiagnosticStep[]): Promise<StepResult> {
    if (!host.enabled) return broken('The host is disabled, so it answers 503.');
    if (host.maintenance) return broken('The host is in maintenance, so it answers 503.');
    const isEmpty = (name: string): boolean => enabledTargets(find(state, 'group', name)).length === 0;
    if (host.group && isEmpty(host.group)) return broken('Its group has no enabled target, so it answers 503.');
    const emptyRoute = host.routes.find(({ group }) => isEmpty(group));
    if (emptyRoute) return broken(`The group of ${emptyRoute.path} has no enabled target, so that path answers 503.`);
    const answer = await this.node.client.request(sampleName(host.domain), host.tls !== 'off');
    if ('status' in answer && answer.unrouted) return broken('Caddy does not have this host.');
    const outcome = 'status' in answer ? `got status ${answer.status}` : `failed: ${describeCause(answer)}`;
    if ('status' in answer && answer.status === 403 && host.allow.length + host.deny.length > 0)
      return skipped("The host's access list keeps this test out, with a 403.");
    if ('status' in answer && answer.status < 400) return ok(`A request through Caddy ${outcome}.`);
    if ('status' in answer && answer.status < 500)
      return skipped(`A request for / through Caddy ${outcome}, which does not show whether visitors are served.`);
    if (upstreams.some(({ result }) => result === 'broken'))
      return { ...broken(`Caddy has the host, but the request ${outcome}. The cause is below.`), consequence: true };
    if ('status' in answer && ![502, 503, 504].includes(answer.status))
      return broken(`The request through Caddy ${outcome}. See the app's own log.`);
    return broken(`The request through Caddy ${outcome}, though no upstream fails from here. Can Caddy reach them?`);
  }

  #upstreams(state: State, host: Host): Promise<DiagnosticStep[]> {
    const groups = watchedGroupsOf(host).flatMap((name) => watchedGroups(state).get(name) ?? []);
    const steps = groups.flatMap((group) =>
      enabledTargets(group).map(async ({ address }): Promise<DiagnosticStep> => {
        const name = `${isLoginService({ group: group.name }) ? 'Login service' : 'Upstream'} ${address}`;
        if (!group.probe) return { name, ...skipped('Probing is off for its group.') };
        const spec = probeSpec(state, group, address, this.node.acceptedNames());
        const result = await reachabilityOf(this.node, this.clock).guard(checkOnce(this.node.openProbe, spec));
        if (!result) return { name, ...skipped('This machine is short of sockets or memory.') };
        return {
          name,
          ...(result.cause
            ? broken(`${describeCause(result.cause)}.`)
            : ok(`It passes its check, with HTTP ${result.status} in ${Math.ceil(result.latency)} ms.`)),
        };
      }),
    );
    return Promise.all(steps);
  }
}
