const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {folderWith} = require('../support/cli');
const {startHttpbin} = require('./support/httpbin');
const cases = require('./support/httpbin-cases');
const {programPath, recordThenReplay} = require('./support/record-replay');
const {requireCommand, requirePython} = require('./support/tools');

// A replay may use another framing or coding; the clients themselves check that these fit the body.
const FRAMING = ['connection', 'keep-alive', 'transfer-encoding', 'content-encoding', 'content-length'];

const tempFile = content => path.join(folderWith({file: content}), 'file');

async function withProgram(command, run, requests) {
  const encoded = requests.map(request => ({...request, body: request.body?.toString('base64')}));
  const answers = JSON.parse(await run([...command, tempFile(JSON.stringify(encoded))]));
  return answers.map(answer => ({...answer, body: Buffer.from(answer.body, 'base64')}));
}

async function withCurl(run, requests) {
  const outputs = requests.map(() => ({head: tempFile(''), body: tempFile('')}));
  const transfers = requests.map(({method, url, headers, body, follow}, index) => [
    ...(index > 0 ? ['--next'] : ['--disable', '--fail-early', '--no-progress-meter']),
    ...(method === 'HEAD' ? ['--head'] : ['--request', method]),
    ...Object.entries(headers).flatMap(([name, value]) => ['--header', `${name}: ${value}`]),
    ...(body ? ['--data-binary', `@${tempFile(body)}`] : []),
    ...(follow ? ['--location'] : []),
    '--compressed',
    '--dump-header',
    outputs[index].head,
    '--output',
    outputs[index].body,
    url,
  ]);
  await run([requireCommand('curl'), ...transfers.flat()]);
  return outputs.map(({head, body}, index) => {
    // The heads of the CONNECT, a 100 and any redirects come first.
    const [statusLine, ...lines] = fs
      .readFileSync(head, 'latin1')
      .trim()
      .split('\r\n\r\n')
      .at(-1)
      .split('\r\n');
    return {
      status: Number(statusLine.split(' ')[1]),
      headers: lines.map(line => /^(.*?): *(.*)$/.exec(line).slice(1)),
      // With --head, curl writes the head in the body's place.
      body: requests[index].method === 'HEAD' ? Buffer.alloc(0) : fs.readFileSync(body),
    };
  });
}

const python = library => (run, requests) =>
  withProgram([requirePython('requests', 'brotli'), programPath('python_client.py'), library], run, requests);
const node = library => (run, requests) =>
  withProgram([process.execPath, programPath('node-client.js'), library], run, requests);

const clients = {
  curl: withCurl,
  'urllib, with strict X.509 checks': python('urllib'),
  requests: python('requests'),
  axios: node('axios'),
  fetch: node('fetch'),
};

/** Joins repeated headers, as some clients do. Cookies keep only their names: a snapshot may redact the values. */
function joinHeaders(pairs) {
  const joined = new Headers();
  const cookies = [];
  for (const [name, value] of pairs) {
    if (name.toLowerCase() === 'set-cookie') cookies.push(value.split('=')[0]);
    else joined.append(name, value);
  }
  return {...Object.fromEntries(joined), 'set-cookie': cookies.join(', ')};
}

/** Checks one answer, and returns what of it must be the same live and replayed. */
function checked({status = 200, check, credentials}, answer) {
  const headers = joinHeaders(answer.headers);
  assert.equal(answer.status, status, `status ${answer.status}: ${answer.body.subarray(0, 500)}`);
  check({...answer, headers});
  for (const name of FRAMING) delete headers[name];
  return {headers, body: credentials ? undefined : answer.body};
}

describe('httpbin behind TLS', () => {
  for (const [name, send] of Object.entries(clients)) {
    it(`is recorded and replayed through ${name}`, async () => {
      const httpbin = await startHttpbin();
      const requests = cases.map(({method = 'GET', path, headers = {}, body, follow = false}) => ({
        method,
        url: httpbin.url + path,
        headers,
        body: body && Buffer.from(body),
        follow,
      }));

      const {recorded, replayed} = await recordThenReplay(httpbin, run => send(run, requests));

      for (const [index, expected] of cases.entries()) {
        try {
          const live = checked(expected, recorded[index]);
          assert.deepEqual(checked(expected, replayed[index]), live);
        } catch (cause) {
          throw new Error(`Wrong answer to ${requests[index].method} ${expected.path}`, {cause});
        }
      }
    });
  }
});
