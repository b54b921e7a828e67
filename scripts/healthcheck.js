// The image's health check. It has Node, and neither curl nor wget.
const listen = process.env.GATEHOUSE_API_LISTEN?.trim() || '127.0.0.1:9180';
const address = listen
  .replace(/^http:\/\//, '')
  .replace(/^(0\.0\.0\.0)?:/, '127.0.0.1:')
  .replace(/^\[::\]/, '[::1]');

try {
  const response = await fetch(`http://${address}/healthz`);
  console.log(await response.text());
  process.exitCode = response.ok ? 0 : 1;
} catch {
  console.log(`Nothing answers on ${address}.`);
  process.exitCode = 1;
}
