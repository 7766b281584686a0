const assert = require('node:assert/strict');
const fs = require('node:fs');
const Mocha = require('mocha');
const {scopePerTest} = require('../..');
const {startBackend} = require('../support/backend');
const {send, startProxy} = require('../support/proxy');

/** Runs the hook as mocha would before the test "cart > TITLE". */
function runHook(hook, title) {
  const currentTest = new Mocha.Test(title, () => {});
  Mocha.Suite.create(new Mocha.Suite('', undefined, true), 'cart').addTest(currentTest);
  hook.call({currentTest});
}

describe('scopePerTest', () => {
  it('gives each test the answers it recorded, in any order, with a proxy or a function for one', async () => {
    let calls = 0;
    const backend = await startBackend((request, response) => response.end(`answer ${++calls}`));
    const answerIn = async (proxy, hook, title) => {
      runHook(hook, title);
      return (await send(proxy, `${backend.url}/cart`)).text;
    };
    const recorder = await startProxy();
    for (const title of ['is empty', 'is full']) await answerIn(recorder, scopePerTest(recorder), title);
    await backend.stop();
    const folders = fs.readdirSync(recorder.cachePath).filter(name => !name.startsWith('.'));
    assert.deepEqual(folders.sort(), ['cart is empty', 'cart is full']);

    const hook = scopePerTest(() => player);
    const player = await startProxy({cachePath: recorder.cachePath, mode: 'replay'});
    assert.equal(await answerIn(player, hook, 'is full'), 'answer 2');
    assert.equal(await answerIn(player, hook, 'is empty'), 'answer 1');
  });
});
