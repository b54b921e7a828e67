// Keeps a node's namespaces alive, and makes sockets in its network for machine.ts, which starts it.
import { connect, createServer } from 'node:net';

process.on('message', ({ id, listen, dial }) => {
  const failed = ({ message }) => process.send({ id, error: message });
  if (listen) {
    const server = createServer().on('error', failed);
    server.listen(listen, () => process.send({ id }, server, () => server.close()));
  } else {
    // Paused, or the first words of a server would be read here.
    const socket = connect(dial).pause().on('error', failed);
    socket.on('connect', () => process.send({ id }, socket));
  }
});
process.on('disconnect', () => process.exit());
process.send({ ready: true });
