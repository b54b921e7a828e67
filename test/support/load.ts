import http from 'node:http';
import https from 'node:https';
import { expect } from 'vitest';

/** Clients that each send one request after another until stopped. Whatever is not an app's 200 has failed, a reset too. */
export function steadyLoad(bot, url, { clients = 4, keepAlive = true } = {}) {
  const agent = new (url.startsWith('https') ? https : http).Agent({ keepAlive });
  const counts = { answers: {}, failed: [] };
  let running = true;
  const client = async () => {
    while (running) {
      try {
        const { status, app } = await bot.visit(url, { agent });
        if (status === 200 && app) counts.answers[app] = (counts.answers[app] ?? 0) + 1;
        else counts.failed.push(status);
      } catch (error) {
        counts.failed.push(error.code);
      }
    }
  };
  const finished = Promise.all(Array.from({ length: clients }, client));
  return {
    counts,
    async stop() {
      running = false;
      await finished;
      agent.destroy();
      return counts;
    },
  };
}

/** A reload or a handover does fail requests: each listener that closes resets those that it has not read. It must fail no other way. */
export function expectOnlyResets(failed) {
  for (const failure of failed) expect(['ECONNRESET', 'EPIPE']).toContain(failure);
}

/** Resolves once a request has reached the app, to a function that has the app answer it and gives what arrives. */
export async function requestInFlight(bot, app, url) {
  let answer;
  const response = await new Promise((resolve) => {
    app.handler = (request, held) => request.url === '/slow' && resolve(held);
    answer = bot.visit(`${url}slow`).catch((error) => ({ text: error.code }));
  });
  return async () => {
    response.end('finished');
    return (await answer).text;
  };
}
