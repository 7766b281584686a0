const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const {snapshotFiles} = require('../../support/files');
const {assertFourRuns, contentOf, startStage} = require('../../timeline/support');

const random = (bytes = 6) => `r${crypto.randomBytes(bytes).toString('hex')}0`;

/** Puts a name in the place of each of this run's values, so that a value of another run stands out. */
const labelled = (seen, values) =>
  JSON.parse(
    Object.entries(values).reduce(
      (text, [name, value]) => text.replaceAll(JSON.stringify(String(value)).slice(1, -1), `<${name}>`),
      JSON.stringify(seen),
    ),
  );

/** As `assertFourRuns`. Recording it all again must then change no file either. */
async function assertSteady(makeHandler, program, options) {
  const seen = await assertFourRuns(makeHandler, program, options);
  let handler = makeHandler();
  const stage = await startStage((req, res) => handler(req, res), options);
  await stage.run(program);
  const files = contentOf(stage.cachePath);
  handler = makeHandler();
  const again = await stage.run(program, {mode: 'record'});
  assert.deepEqual([again.seen, again.drift], [seen, []]);
  assert.deepEqual(contentOf(stage.cachePath), files);
  return seen;
}

const json = (res, value) => res.setHeader('Content-Type', 'application/json').end(JSON.stringify(value));

/** Things under /things/NAME, in the order of their making. */
function things() {
  const all = new Map();
  return (req, res) => {
    const name = decodeURIComponent(req.url.split('?')[0].split('/')[2] ?? '');
    if (req.method === 'PUT') all.set(name, String(req.body));
    else if (!name) return json(res, [...all.keys()]);
    else if (!all.has(name)) return res.writeHead(404).end();
    json(res, {name, body: all.get(name)});
    if (req.method === 'DELETE') all.delete(name);
  };
}

/** Answers with the request's number, URL and body. */
function mirror() {
  let count = 0;
  return (req, res) => res.end(`${++count} ${decodeURIComponent(req.url)} ${req.body}`);
}

/** Makes a recording look as if it had been made `ms` earlier: its dates, and the given texts by their older ones. */
function backdate(cachePath, ms, texts = []) {
  for (const file of snapshotFiles(cachePath)) {
    const har = JSON.parse(
      texts.reduce((text, [now, old]) => text.replaceAll(now, old), fs.readFileSync(file, 'utf8')),
    );
    for (const entry of har.log.entries) {
      const isMoved = texts.some(([, old]) => entry.startedDateTime === old);
      if (!isMoved) entry.startedDateTime = new Date(Date.parse(entry.startedDateTime) - ms).toISOString();
    }
    fs.writeFileSync(file, JSON.stringify(har));
  }
}

module.exports = {assertSteady, backdate, json, labelled, mirror, random, things};
