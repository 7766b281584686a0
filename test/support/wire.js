// HTTP/1 by hand, for tests where Node's client or server would tidy the bytes. Strings here are latin1.
const {once} = require('node:events');
const net = require('node:net');
const {serve} = require('./backend');
const {afterTest} = require('./cleanup');

const latin1 = data => Buffer.from(data).toString('latin1');
const message = (lines, body = '') => `${lines.join('\r\n')}\r\n\r\n${body}`;

function chunked(parts, trailers = []) {
  const chunks = parts.map(part => `${part.length.toString(16)}\r\n${part}\r\n`);
  return chunks.join('') + message(['0', ...trailers]);
}

function parseChunks(text) {
  for (let body = '', at = 0; ;) {
    const lineEnd = text.indexOf('\r\n', at);
    if (lineEnd < 0) return undefined;
    const size = parseInt(text.slice(at, lineEnd), 16);
    if (size === 0) {
      const end = text.indexOf('\r\n\r\n', lineEnd);
      if (end < 0) return undefined;
      return {body, trailers: text.slice(lineEnd, end).split('\r\n').slice(1), rest: text.slice(end + 4)};
    }
    body += text.slice(lineEnd + 2, lineEnd + 2 + size);
    at = lineEnd + size + 4;
  }
}

/** The first message in `text` and the `rest` after it, or undefined while it is incomplete. */
function parse(text, {headOnly = false, closed = false} = {}) {
  const headEnd = text.indexOf('\r\n\r\n');
  if (headEnd < 0) return undefined;
  const [start, ...headers] = text.slice(0, headEnd).split('\r\n');
  const header = name =>
    headers.find(line => line.toLowerCase().startsWith(`${name}:`))?.replace(/^[^:]*: */, '');
  const status = start.startsWith('HTTP/') ? Number(start.split(' ')[1]) : undefined;
  const tail = text.slice(headEnd + 4);
  const take = length => ({body: tail.slice(0, length), trailers: [], rest: tail.slice(length)});
  let content;
  if (headOnly || status < 200 || status === 204 || status === 304) content = take(0);
  else if (header('transfer-encoding')) content = parseChunks(tail);
  else if (header('content-length')) {
    const length = Number(header('content-length'));
    if (tail.length >= length) content = take(length);
  } else if (!status) content = take(0);
  else if (closed) content = take(tail.length);
  return content && {start, status, headers, header, ...content};
}

/** Header lines without those that belong to one connection. */
const endToEnd = headers =>
  headers.filter(line => !/^(connection|keep-alive|transfer-encoding):/i.test(line));

/** Wraps a socket so that messages are written and read one at a time. `read` rejects if one is cut short. */
function converse(socket) {
  let text = '';
  let closed = false;
  let wake;
  const onData = chunk => {
    text += latin1(chunk);
    wake?.();
  };
  socket.on('data', onData).on('error', () => {});
  socket.on('close', () => {
    closed = true;
    wake?.();
  });
  return {
    socket,
    write: data => socket.write(data, 'latin1'),
    release: () => socket.off('data', onData),
    async read({headOnly} = {}) {
      for (;;) {
        const parsed = parse(text, {headOnly, closed});
        if (parsed) {
          text = parsed.rest;
          return parsed;
        }
        if (closed) throw new Error(`The connection closed after ${JSON.stringify(text.slice(0, 300))}`);
        await new Promise(resolve => (wake = resolve));
      }
    },
  };
}

async function dial(proxy) {
  const {hostname, port} = new URL(proxy.url);
  const socket = net.connect(Number(port), hostname);
  afterTest(() => socket.destroy());
  await once(socket, 'connect');
  return converse(socket);
}

/** Sends one request on a connection of its own and reads the answer. */
async function ask(proxy, request) {
  const client = await dial(proxy);
  client.write(request);
  return client.read({headOnly: request.startsWith('HEAD ')});
}

/** A backend that writes `reply(request, socket)`, if it returns anything, and then closes. */
async function startRawBackend(reply) {
  const requests = [];
  const server = net.createServer(async socket => {
    const request = await converse(socket)
      .read()
      .catch(() => undefined);
    if (!request) return;
    requests.push(request);
    const answer = reply(request, socket);
    if (answer !== undefined) socket.end(answer, 'latin1');
  });
  const served = await serve(server);
  const host = `127.0.0.1:${served.port}`;
  return {...served, requests, host, url: `http://${host}`};
}

module.exports = {latin1, message, chunked, endToEnd, converse, dial, ask, startRawBackend};
