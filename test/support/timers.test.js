const assert = require('node:assert/strict');
const {getEventListeners, once} = require('node:events');
const sinon = require('sinon');
const {findTimeoutClass} = require('../../dist/support/internals/timers');
const timers = require('../../dist/support/timers');
const {afterTest} = require('./cleanup');

describe('the real timers', () => {
  it("are of Node's own class", () => {
    assert.equal(findTimeoutClass(), setTimeout(() => {}).constructor);
  });

  it('fire, repeat, take arguments and are cleared while the fakes stand still', async () => {
    const clock = sinon.useFakeTimers({toNotFake: ['nextTick']});
    afterTest(() => clock.restore());
    const heard = [];
    timers.clearTimeout(timers.setTimeout(() => heard.push('cleared'), 1));
    await new Promise(resolve => {
      const timer = timers.setInterval(word => heard.push(word) === 2 && resolve(timer), 1, 'again');
    }).then(timers.clearInterval);
    heard.push(await new Promise(resolve => timers.setImmediate(resolve, 'at once')));
    await timers.sleep(5);
    assert.deepEqual([heard, clock.countTimers()], [['again', 'again', 'at once'], 0]);
  });

  it('keep the process alive only until they are cleared or let go', () => {
    const count = () => process.getActiveResourcesInfo().filter(kind => kind === 'Timeout').length;
    const before = count();
    const [cleared, letGo] = [timers.setTimeout(() => {}, 10), timers.setTimeout(() => {}, 10)];
    assert.equal(count(), before + 2);
    timers.clearTimeout(cleared);
    letGo.unref();
    assert.equal(count(), before);
  });

  it('end a sleep with its signal, and leave no listener on it', async () => {
    const controller = new AbortController();
    await timers.sleep(1, controller.signal);
    assert.deepEqual(getEventListeners(controller.signal, 'abort'), []);
    const asleep = timers.sleep(600_000, controller.signal);
    controller.abort('why');
    for (const sleeping of [asleep, timers.sleep(600_000, controller.signal)])
      await assert.rejects(sleeping, {name: 'AbortError', code: 'ABORT_ERR', cause: 'why'});
  });

  it('abort a signal with a TimeoutError', async () => {
    const signal = timers.timeoutSignal(1);
    await once(signal, 'abort');
    assert.equal(signal.reason.name, 'TimeoutError');
  });
});
