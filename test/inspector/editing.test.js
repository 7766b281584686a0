const assert = require('node:assert/strict');
const {startBackend} = require('../support/backend');
const {send, startProxy} = require('../support/proxy');

/** What the editor shows for a recorded body, and what replays once `change` has been saved. */
async function edit(body, change) {
  const backend = await startBackend((_req, res) => res.end(body));
  const proxy = await startProxy({inspector: true});
  await send(proxy, backend.url);
  await backend.stop();
  const api = async (route, id = '', init) =>
    (
      await fetch(`${proxy.inspectorUrl.replace('/?', `/api/${route}?`)}&id=${encodeURIComponent(id)}`, init)
    ).json();
  const [{id}] = await api('snapshots');
  const {editable} = await api('snapshot', id);
  await api('snapshot', id, {method: 'PUT', body: JSON.stringify({status: 200, text: change(editable)})});
  return {shown: editable, replayed: (await send(proxy, backend.url)).text};
}

describe("the inspector's editor", () => {
  const oneToTwo = text => text.replace(/\b1\b(?!\.)/, '2');

  it('indents JSON, and keeps the spelling of every value', async () => {
    const body = '{"n":1,"big":9007199254740993,"f":1.0,"s":"a, \\u00e9\\/ {\\"x\\": [","e":[],"e":{}}';
    const {shown, replayed} = await edit(body, oneToTwo);
    assert.deepEqual(shown.split('\n'), [
      '{',
      '  "n": 1,',
      '  "big": 9007199254740993,',
      '  "f": 1.0,',
      '  "s": "a, \\u00e9\\/ {\\"x\\": [",',
      '  "e": [],',
      '  "e": {}',
      '}',
    ]);
    assert.equal(replayed, oneToTwo(body));
  });

  for (const [kind, body] of Object.entries({
    'spaces after commas and colons': '{"n": 1, "list": [3, 4]}',
    'a last line end': '[{"n":1}]\r\n',
    "the backend's own indentation": '{\n\t"n": 1\n}',
    'the CRLF line ends of text': 'data: 1\r\n\r\n',
  })) {
    it(`keeps ${kind}`, async () => assert.equal((await edit(body, oneToTwo)).replayed, oneToTwo(body)));
  }

  it('changes no byte of a body that was left alone', async () => {
    for (const body of ['{"a" :1,  "b":2}', 'one\r\ntwo\nthree\r'])
      assert.equal((await edit(body, text => text)).replayed, body);
  });

  it('stores what is no longer JSON as it was typed', async () => {
    assert.equal((await edit('{"n":1}', () => '{"n": ')).replayed, '{"n": ');
  });
});
