import { createInterface } from 'node:readline';

/**
 * Rejects unless a person at a terminal says yes.
 * @param {string} question
 */
export async function confirm(question) {
  if (!process.stdin.isTTY) throw new Error('There is no terminal to ask on, so nothing changed. Add --yes.');
  const lines = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await new Promise((resolve) => {
    lines.once('close', () => resolve('')).question(`${question} [y/N] `, resolve);
  });
  lines.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new Error('Cancelled. Nothing changed.');
}
