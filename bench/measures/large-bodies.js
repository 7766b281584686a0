const assert = require('node:assert/strict');
const {createHash} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const {Readable} = require('node:stream');
const {answerTo} = require('../support/answer');
const {largeBody} = require('../support/large-body');
const {withBackend, withServer} = require('../support/server-process');

const MIB = 1024 * 1024;

exports.title = 'peak memory for a 1 GiB download and a 256 MiB upload';

async function digestOf(pieces, start = '') {
  const digest = createHash('sha256').update(start);
  for await (const piece of pieces) digest.update(piece);
  return digest.digest('hex');
}

async function exchange({port}, url, upload) {
  const headers = {Host: new URL(url).host, ...(upload && {'Content-Type': upload.type})};
  const request = http.request({host: '127.0.0.1', port, path: url, method: upload ? 'PUT' : 'GET', headers});
  Readable.from(upload?.pieces ?? []).pipe(request);
  const [response] = await once(request, 'response');
  assert.equal(response.statusCode, 200);
  return digestOf(response);
}

const TRANSFERS = {
  async download(server, backend, kind) {
    const got = await exchange(server, `${backend}/large/${kind}/${1024 * MIB}`);
    return async () => assert.equal(got, await digestOf(largeBody(kind, 1024 * MIB).pieces));
  },
  async upload(server, backend, kind) {
    const got = await exchange(server, `${backend}/${kind}`, largeBody(kind, 256 * MIB));
    return async () => {
      const sent = await digestOf(largeBody(kind, 256 * MIB).pieces, `/${kind}`);
      assert.equal(got, await digestOf([answerTo(`/${kind}`, sent)]));
    };
  },
};

exports.run = async folder => {
  const idle = await withServer('bare', {}, server => server.memory('VmHWM'));
  const rows = {};
  const measureAll = async (backend, step) => {
    for (const [direction, transfer] of Object.entries(TRANSFERS)) {
      for (const kind of ['binary', 'text']) {
        await withServer('hcp', {folder}, async server => {
          const start = performance.now();
          const check = await transfer(server, backend, kind);
          const seconds = Number(((performance.now() - start) / 1000).toFixed(1));
          const peak = server.memory('VmHWM');
          const ratio = Number((peak / idle).toFixed(1));
          rows[`${kind} ${direction}, ${step}`] = {'peak MB': peak, 'ratio to an idle bare': ratio, seconds};
          await check();
        });
      }
    }
  };
  await measureAll(await withBackend(backend => measureAll(backend, 'recorded')), 'replayed');
  return rows;
};
