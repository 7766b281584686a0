const {io} = require('socket.io-client');
const {scenario} = require('./support/four-runs');

const PATIENCE_MS = 5000;

/** The next `event`. A lost connection only goes quiet, so the wait has a limit. */
const next = (emitter, event) =>
  new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`No ${event} event came`)), PATIENCE_MS);
    emitter.once(event, value => {
      clearTimeout(timer);
      resolve(value);
    });
  });

/** Waits for the last packet too: the client sends it after its own 'disconnect' event. */
async function disconnect(socket) {
  const {engine} = socket.io;
  const {transport} = engine;
  const events = Promise.all([next(socket, 'disconnect'), next(engine, 'close')]);
  socket.disconnect();
  const [reason] = await events;
  await next(transport, 'drain');
  return reason;
}

scenario('socket.io over long polling: acknowledgements, pushes and a disconnect', {
  server: 'socket-io',
  replays: 20,
  async program({url}) {
    // A reconnection would hide a failed poll.
    const socket = io(url, {transports: ['polling'], forceNew: true, reconnection: false});
    try {
      await next(socket, 'connect');
      const {id} = socket;
      const transport = socket.io.engine.transport.name;

      const orders = [];
      for (const dish of ['soup', 'pie']) {
        const [ready, acknowledged] = await Promise.all([
          next(socket, 'ready'),
          socket.timeout(PATIENCE_MS).emitWithAck('order', dish),
        ]);
        orders.push({acknowledged, ready});
      }

      const reason = await disconnect(socket);
      const departures = await (await fetch(`${url}/departures`)).json();
      return {transport, orders, reason, departures, madeUp: {id}};
    } finally {
      socket.disconnect();
    }
  },
  expected: {
    transport: 'polling',
    orders: [
      {acknowledged: {number: 1}, ready: {number: 1, dish: 'soup'}},
      {acknowledged: {number: 2}, ready: {number: 2, dish: 'pie'}},
    ],
    reason: 'io client disconnect',
    departures: ['client namespace disconnect'],
  },
});
