import { visit } from './servers.ts';

export const API_TOKEN = 'an-api-token-for-tests';

/** Calls the HTTP API, as in `api('GET /healthz')`. A body that is not text or bytes is sent as JSON. */
export function apiAt(port) {
  async function api(route, body = undefined, headers = { authorization: `Bearer ${API_TOKEN}` }) {
    const [method, path] = route.split(' ');
    const raw = typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body;
    const answer = await visit(`http://127.0.0.1${path}`, {
      port,
      method,
      body: raw,
      headers: { connection: 'keep-alive', ...headers },
    });
    api.answers.push(answer.text);
    const isJson = answer.headers['content-type'] === 'application/json' && answer.text;
    return { status: answer.status, headers: answer.headers, body: isJson ? JSON.parse(answer.text) : answer.text };
  }
  api.answers = [];
  api.command = (command, approve = false) => api('POST /api/commands', { command, approve });
  return api;
}
