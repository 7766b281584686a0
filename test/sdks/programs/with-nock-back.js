const path = require('node:path');
const axios = require('axios');

const [url, cassette] = process.argv.slice(2);

async function main() {
  const back = cassette && require('nock').back;
  if (back) Object.assign(back, {fixtures: path.dirname(cassette)}).setMode('record');
  const recording = await back?.(path.basename(cassette));
  const steps = [
    ['/count'],
    ['/count'],
    ['/items'],
    ['/items', {n: 1}],
    ['/items', new URLSearchParams({a: 'é'})],
  ];
  for (const [target, data] of [...steps, ['/items'], ['/zipped'], ['/bytes']]) {
    const response = await axios(url + target, {
      method: data ? 'POST' : 'GET',
      data,
      responseType: 'arraybuffer',
    });
    console.log(response.status, response.data.toString('hex'));
  }
  recording?.nockDone();
}

void main();
