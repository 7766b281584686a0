// The least that a recorder behind the real fetch could do: a file for each answer, by its number. It compares and
// hides nothing, so it is a floor for the others, and no peer.
const fs = require('node:fs');
const path = require('node:path');

async function bodyOf(pieces) {
  const all = [];
  for await (const piece of pieces ?? []) all.push(piece);
  return Buffer.concat(all);
}

async function record(file, {origin, path: target, method, headers}, body) {
  const response = await new Promise(resolve =>
    require('node:https')
      .request(origin + target, {method, headers}, resolve)
      .end(body),
  );
  const answer = {status: response.statusCode, lines: response.rawHeaders, text: `${await bodyOf(response)}`};
  fs.mkdirSync(path.dirname(file), {recursive: true});
  fs.writeFileSync(file, JSON.stringify(answer));
  return answer;
}

exports.open = ({folder, replays}) => {
  let scope, count;
  async function answer(options, handler) {
    const file = path.join(folder, scope, `${count++}.json`);
    handler.onConnect(() => {});
    const body = await bodyOf(options.body);
    const {status, lines, text} = replays
      ? JSON.parse(fs.readFileSync(file, 'utf8'))
      : await record(file, options, body);
    handler.onHeaders(
      status,
      lines.map(line => Buffer.from(line)),
      () => {},
      'OK',
    );
    handler.onData(Buffer.from(text));
    handler.onComplete([]);
  }
  // Loads undici, which sets its global dispatcher.
  Reflect.get(globalThis, 'Headers');
  globalThis[Symbol.for('undici.globalDispatcher.1')].dispatch = (...call) => Boolean(answer(...call));
  return {during: (name, test) => (([scope, count] = [name, 0]), test())};
};
