const assert = require('node:assert/strict');
const {once} = require('node:events');
const net = require('node:net');
const path = require('node:path');
const {checkAnswer} = require('../support/answer');
const {compare, interleave} = require('../support/rounds');
const {serverNames, startServer} = require('../support/server-process');
const {requestRate} = require('../support/wrk');

const ROUNDS = 9;
const SECONDS = 2;

exports.title = 'replay rate of a 2 KB JSON snapshot over HTTP (target: 0.8 of bare)';

exports.run = async folder => {
  const started = [];
  const start = async name => {
    started.push(await startServer(name, {folder: path.join(folder, name)}));
    return started.at(-1);
  };
  try {
    const backend = await start('bare');
    const url = `http://127.0.0.1:${backend.port}/items?page=1`;
    for (const name of serverNames()) {
      const recorder = await start(name);
      await checkAnswer(recorder.port, url);
      await recorder.stop();
    }

    // New processes, so the answers come from what is on disk.
    const servers = [];
    for (const name of serverNames()) servers.push(await start(name));
    await backend.stop();
    await assert.rejects(once(net.connect(backend.port, '127.0.0.1').unref(), 'connect'), {
      code: 'ECONNREFUSED',
    });

    const sample = async ({port}) => {
      const rate = await requestRate({port, url, answerSize: await checkAnswer(port, url), seconds: SECONDS});
      await checkAnswer(port, url);
      return rate;
    };
    // One round warms up the compiler and is not counted.
    await interleave(servers, 1, sample);
    return compare(await interleave(servers, ROUNDS, sample), 'bare', 'requests/s');
  } finally {
    await Promise.all(started.map(server => server.stop()));
  }
};
