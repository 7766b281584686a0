// HTTP/2 frames by hand, for what Node's server would refuse to send.
const net = require('node:net');
const {serve} = require('./backend');

const TYPE = {data: 0, headers: 1, reset: 3, settings: 4, goaway: 7, continuation: 9};
const [END_STREAM, END_HEADERS] = [1, 4];
const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

function frame(type, flags, stream, payload = '') {
  const bytes = Buffer.from(payload, 'latin1');
  const head = Buffer.from([0, 0, 0, TYPE[type], flags, 0, 0, 0, 0]);
  head.writeUIntBE(bytes.length, 0, 3);
  head.writeUInt32BE(stream, 5);
  return Buffer.concat([head, bytes]).toString('latin1');
}

/** A HEADERS frame of uncompressed names and values, each under 127 bytes. */
function headersFrame(stream, fields, {end = false} = {}) {
  const counted = text => String.fromCharCode(text.length) + text;
  const block = Object.entries(fields).map(([name, value]) => `\0${counted(name)}${counted(`${value}`)}`);
  return frame('headers', END_HEADERS | (end ? END_STREAM : 0), stream, block.join(''));
}

const dataFrame = (stream, text, {end = false} = {}) => frame('data', end ? END_STREAM : 0, stream, text);

/** A clear-text backend that writes `reply(stream, socket)`, if it returns anything, for each request. */
async function startRawHttp2Backend(reply) {
  const server = net.createServer(socket => {
    let unread = Buffer.alloc(0);
    let at = PREFACE.length;
    socket.on('error', () => {}).write(frame('settings', 0, 0), 'latin1');
    socket.on('data', chunk => {
      unread = Buffer.concat([unread, chunk]);
      if (unread[1] !== PREFACE.charCodeAt(1)) return;
      while (unread.length >= at + 9 && unread.length >= at + 9 + unread.readUIntBE(at, 3)) {
        const [type, flags, stream] = [unread[at + 3], unread[at + 4], unread.readUInt32BE(at + 5)];
        at += 9 + unread.readUIntBE(at, 3);
        if (type === TYPE.settings && flags === 0) socket.write(frame('settings', 1, 0), 'latin1');
        const answer = type === TYPE.headers && reply(stream, socket);
        if (answer) socket.write(answer, 'latin1');
      }
    });
  });
  const served = await serve(server);
  return {...served, url: `http://127.0.0.1:${served.port}`};
}

module.exports = {PREFACE, frame, headersFrame, dataFrame, startRawHttp2Backend};
