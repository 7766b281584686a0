const {on, once} = require('node:events');
const {WebSocket, WebSocketServer} = require('ws');
const {startBackend} = require('../../support/backend');
const {afterTest} = require('../../support/cleanup');
const {readHar} = require('../../support/files');
const {startProxy} = require('../../support/proxy');
const {replayOf} = require('../../support/replay');
const {onlySnapshot} = require('../../support/snapshots');
const {dial} = require('../../support/wire');

const echo = socket => socket.on('message', (data, binary) => socket.send(data, {binary}));

/** A WebSocket backend at api.test and a proxy. `connect` uses whichever proxy is the current one. */
async function startChat(onConnection = echo, {tls = false, server, ...options} = {}) {
  const backend = await startBackend((req, res) => res.end('page'), {tls, host: 'api.test'});
  const chat = {
    backend,
    url: backend.url.replace('http', 'ws'),
    connections: 0,
    async reopen(more) {
      await chat.proxy?.stop();
      const {cachePath} = chat.proxy ?? {};
      chat.proxy = await startProxy({upstream: backend.upstream, cachePath, ...options, ...more});
    },
    async replay(more) {
      chat.proxy = await replayOf(chat.proxy, backend, {...options, ...more});
    },
    /** In absolute form. */
    async connect({path = '/', protocols, ...more} = {}) {
      const socket = (await dial(chat.proxy)).release();
      const finishRequest = request => {
        request.path = backend.url + path;
        request.end();
      };
      const raw = {createConnection: () => socket, finishRequest};
      return open(new WebSocket(chat.url + path, protocols, {...raw, ...more}));
    },
    /** Sends each message, waits for one answer to each, closes, and returns the answers. */
    async say(...messages) {
      const client = await chat.connect();
      const answers = [];
      for (const message of messages) answers.push(await client.ask(message));
      await client.leave();
      return answers;
    },
    entries: () => readHar(onlySnapshot(chat.proxy)).log.entries,
  };
  new WebSocketServer({server: backend.server, ...server}).on('connection', (socket, request) => {
    chat.connections++;
    onConnection(
      socket.on('error', () => {}),
      request,
    );
  });
  await chat.reopen();
  return chat;
}

/** `next()` is text, a Buffer for a binary message, or undefined after the close. */
async function open(socket) {
  afterTest(() => socket.terminate());
  const messages = on(socket, 'message', {close: ['close']});
  const closed = new Promise(resolve =>
    socket.on('close', (code, reason) => resolve([code, String(reason)])),
  );
  await once(socket, 'open');
  const next = async () => {
    const [data, binary] = (await messages.next()).value ?? [];
    return binary ? data : data?.toString();
  };
  const ask = message => {
    socket.send(message);
    return next();
  };
  const leave = (...close) => {
    socket.close(...close);
    return closed;
  };
  return {socket, closed, next, ask, leave};
}

module.exports = {echo, startChat, open};
