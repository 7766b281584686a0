// What each runner does under its fake clock. It fails or hangs if the proxy depends on that clock.
const assert = require('node:assert/strict');

const {year, installed, options, secureUrl, plainUrl, socksUrl} = JSON.parse(process.env.FAKE_CLOCK_CASE);
const HOUR_MS = 60 * 60 * 1000;

/** `install(time)` fakes the clock and the timers, and `advance(milliseconds)` moves them on. */
module.exports = async function runScenario({install, advance, fakesDate = true}) {
  const fake = () => install(Date.UTC(year, 5));
  if (installed === 'before') fake();
  // Only now, so that Node's own modules too are first loaded under the fakes.
  const {HttpCachingProxy, rules} = require('../../..');
  const {send} = require('../../support/proxy');
  if (installed === 'after') fake();
  const proxy = new HttpCachingProxy(options);
  await proxy.start();
  if (installed === 'while it runs') fake();
  if (fakesDate) assert.equal(new Date().getUTCFullYear(), year);

  const outcomes = [];
  proxy.on('exchange', ({outcome}) => outcomes.push(outcome));
  proxy.intercept();
  assert.equal(await getOverHttp1(secureUrl), 'hello');
  advance(48 * HOUR_MS);
  assert.equal(await getOverHttp1(secureUrl), 'hello');
  assert.deepEqual(outcomes, ['recorded', 'hit']);
  assert.equal(await trailerOverHttp2(secureUrl), 'done');

  for (let i = 0; i < 2; i++) assert.equal((await send(proxy, `${plainUrl}/large`)).body.length, 3_000_000);

  proxy.use(rules.delay('**/delayed', 10));
  proxy.use({match: '**/delayed', request: () => void advance(HOUR_MS)});
  const waiting = proxy.waitFor('**/delayed', {timeout: 60_000});
  assert.equal((await send(proxy, `${plainUrl}/delayed`)).text, 'hello');
  assert.ok((await waiting).duration < HOUR_MS);
  await assert.rejects(proxy.waitFor('**/never', {timeout: 10}), {name: 'TimeoutError'});
  await proxy.stop();

  const sendOnce = async (overrides, url) => {
    const other = new HttpCachingProxy({...options, mode: 'passthrough', ...overrides});
    await other.start();
    return send(other, url).finally(() => other.stop());
  };
  assert.match((await sendOnce({timeout: 10}, `${plainUrl}/silent`)).text, /timeout of 10ms exceeded/);
  assert.equal((await sendOnce({upstream: {proxy: socksUrl}}, plainUrl)).text, 'hello');
};

async function getOverHttp1(url) {
  const response = await new Promise((resolve, reject) =>
    require('node:https').get(url, resolve).on('error', reject),
  );
  return require('node:stream/consumers').text(response);
}

async function trailerOverHttp2(url) {
  const session = require('node:http2').connect(url);
  const stream = session.request({':path': '/trailers', te: 'trailers'}).resume();
  const [trailers] = await require('node:events').once(stream, 'trailers');
  session.close();
  return trailers['x-state'];
}
