import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import { CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { NodeDiagnosis, RemoteNodes } from '../../core/nodes/remote.ts';
import { describeCondition, isUpToDate } from '../../core/nodes/status.ts';
import { trustButton } from '../../core/nodes/wording.ts';
import { findRemoteNode } from '../../core/routing/nodes.ts';
import { capitalised, sentences } from '../../core/text/format.ts';
import { findNode, knownRemoteNode } from './arguments.ts';

export const nodeTest = (source: StateSource, nodes: Nodes, remote: RemoteNodes): Command =>
  command({
    name: 'node test',
    help: 'Try each step to a node, and name the first broken one and its fix',
    role: 'viewer',
    readOnly: true,
    args: { name: knownRemoteNode(nodes) },
    async run({ name }) {
      const node = findNode(nodes, name);
      const { passed, broken } =
        name === LOCAL_NODE ? await diagnoseLocal(node) : await remote.diagnose(findRemoteNode(source.state, name));
      const lags = !broken && !isUpToDate(node);
      return {
        data: { name, first_broken: broken?.step ?? null, passed, broken: broken ?? null },
        failed: broken !== undefined,
        reply: {
          status: broken ? 'error' : lags ? 'warning' : 'ok',
          title: broken ? `${name} first breaks at: ${broken.step}` : `${name} can be reached at every step`,
          text: broken ? broken.fix : sentences(lags && `When last compared, its Caddy ${describeCondition(node)}.`),
          rows: [
            ...passed.map(({ step, detail }) => ({ icon: '✅', text: capitalised(step), detail })),
            ...(broken ? [{ icon: '❌', text: capitalised(broken.step), detail: broken.problem }] : []),
          ],
          buttons: [
            { label: 'Test again', command: 'node test', args: { name } },
            ...(broken?.step === 'host key' ? [trustButton(name)] : []),
            ...(broken?.step === 'sign in' ? [{ label: "The bot's key", command: 'node key' }] : []),
            ...(broken && name !== LOCAL_NODE ? [{ label: 'Edit', command: 'node set', args: { name } }] : []),
          ],
        },
      };
    },
  });

async function diagnoseLocal({ api }: CaddyNode): Promise<NodeDiagnosis> {
  try {
    await api.inspect();
    return { passed: [{ step: 'admin API', detail: 'Caddy answers.' }] };
  } catch (error) {
    if (!(error instanceof CaddyUnreachable)) throw error;
    const fix = 'Run gatehouse doctor on the server.';
    return { passed: [], broken: { step: 'admin API', problem: `${capitalised(error.message)}.`, fix } };
  }
}
