const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const {once} = require('node:events');
const {setTimeout: sleep} = require('node:timers/promises');
const {assertFourRuns, counter, PLACES, scripted} = require('./support');

/** A count that any request raises for which `isWrite` holds. */
const tally = isWrite => () => {
  let count = 0;
  return (req, res) => res.end(String(isWrite(req) ? ++count : count));
};

const graphql = query => ['POST /graphql', {body: {query}}];
const soap = action => ['POST /soap', {body: '<s:Envelope/>', headers: {SOAPAction: `"urn:shop#${action}"`}}];
const aws = action => ['POST /', {body: {Key: 1}, headers: {'X-Amz-Target': `Db.${action}`}}];
const withKey = key => ['GET /me', {headers: {'X-Api-Key': key}}];

function logins() {
  const sessions = new Map();
  return (req, res) => {
    if (req.url === '/me') return res.end(sessions.get(req.headers.cookie) ?? 'nobody');
    if (req.url === '/logout') return res.end(String(sessions.delete(req.headers.cookie)));
    const cookie = `sid=${randomUUID()}`;
    sessions.set(cookie, String(req.body));
    res.setHeader('Set-Cookie', `${cookie}; HttpOnly`).end();
  };
}

async function logIn(ask, name) {
  const {headers} = await ask.whole('POST /login', {body: name});
  return {headers: {Cookie: headers['set-cookie'][0].split(';')[0]}};
}

/** Polls and streams get each message that is posted after they came. */
function board() {
  const listeners = [];
  return (req, res) => {
    if (req.url === '/poll') return listeners.push(text => res.writableEnded || res.end(text));
    if (req.url === '/stream') {
      res.writeHead(200, {'Content-Type': 'text/event-stream'}).write('hello\n');
      return listeners.push(text => (text === 'end' ? res.end() : res.write(`${text}\n`)));
    }
    for (const tell of listeners) tell(String(req.body));
    res.writeHead(201).end();
  };
}

const CASES = {
  'GraphQL: list, add, the same list': [
    tally(req => req.body.includes('mutation')),
    ask =>
      ask.each(graphql('{ a }'), graphql('mutation { add }'), graphql('{ a }'), graphql('mutation { add }')),
    ['0', '1', '1', '2'],
  ],
  'SOAP: list, add, the same list': [
    tally(req => req.headers.soapaction.includes('Add')),
    ask => ask.each(soap('ListItems'), soap('AddItem'), soap('ListItems')),
    ['0', '1', '1'],
  ],
  'a write on another path, and on another host': [
    tally(req => req.method === 'POST'),
    ask =>
      ask.each(
        'GET /charges/1',
        'POST /refunds',
        'GET /charges/1',
        'POST http://other.test/x',
        'GET /charges/1',
      ),
    ['0', '1', '1', '2', '2'],
  ],
  'one body under two targets': [
    tally(req => req.headers['x-amz-target'] === 'Db.DeleteItem'),
    ask => ask.each(aws('GetItem'), aws('DeleteItem'), aws('GetItem')),
    ['0', '1', '1'],
  ],
  'equal POSTs with their own idempotency keys': [
    counter,
    ask =>
      ask.each(
        ...[1, 2].map(() => ['POST /orders', {body: 'x', headers: {'Idempotency-Key': randomUUID()}}]),
      ),
    ['1', '2'],
  ],
  'a job and its poll': [
    scripted(201, 202, 202, 202, 200),
    ask => ask.each('POST /jobs', ...Array(4).fill('GET /jobs/1')),
    [201, 202, 202, 202, 'done'],
  ],
  'a 202 with no write before it': [
    scripted(202, 202),
    ask => ask.each('GET /a', 'GET /a', 'GET /a'),
    [202, 202, 'done'],
  ],
  'a delete that fails, and later works': [
    scripted(404, 201, 204, 404),
    ask => ask.each('DELETE /a', 'PUT /a', 'DELETE /a', 'GET /a'),
    [404, 201, 204, 404],
  ],
  'a 500, then a retry': [scripted(500), ask => ask.each('GET /a', 'GET /a'), [500, 'done']],
  'a POST that gets 503 twice': [
    scripted(503, 503),
    ask => ask.each('POST /a', 'POST /a', 'POST /a'),
    [503, 503, 'done'],
  ],
  'an error that comes with status 200': [
    () => {
      const answers = ['{"errors":[{"message":"busy"}]}', '{"data":1}'];
      return (req, res) => res.end(answers.shift());
    },
    ask => ask.each(graphql('{ a }'), graphql('{ a }')),
    ['{"errors":[{"message":"busy"}]}', '{"data":1}'],
  ],
  'two rounds against a counter': [
    counter,
    ask =>
      ask.each(...[1, 2].flatMap(() => [['POST /c', {body: 'a'}], ['POST /c', {body: 'b'}], 'DELETE /c'])),
    ['1', '2', '3', '4', '5', '6'],
  ],
  'two cookie logins, and nobody': [
    logins,
    async ask => {
      const [ann, bob] = [await logIn(ask, 'ann'), await logIn(ask, 'bob')];
      return ask.each(['GET /me', bob], ['GET /me', ann], 'GET /me', ['GET /me', bob]);
    },
    ['bob', 'ann', 'nobody', 'bob'],
  ],
  'one user with two sessions, of which one ends': [
    logins,
    async ask => {
      await ask('DELETE /logout');
      const [first, second] = [await logIn(ask, 'ann'), await logIn(ask, 'ann')];
      return ask.each(['POST /logout', first], ['GET /me', second], ['GET /me', first]);
    },
    ['true', 'ann', 'nobody'],
  ],
  'a good key, then a wrong one': [
    () => (req, res) => res.writeHead(req.headers['x-api-key'].startsWith('good') ? 200 : 401).end('in'),
    ask => ask.each(...['good', 'wrong', 'good'].map(word => withKey(word.padEnd(32, '0')))),
    ['in', 401, 'in'],
  ],
  'a header that the backend heeds and does not name': [
    () => (req, res) => res.end(req.headers['x-tenant'] ?? 'none'),
    ask => ask.each(...['a', 'b', 'a'].map(name => ['GET /t', {headers: {'X-Tenant': name}}]), 'GET /t'),
    ['a', 'b', 'a', 'none'],
  ],
  'an echo of the User-Agent': [
    () => (req, res) => res.end(req.headers['user-agent']),
    ask => ask.each(...['curl', 'wget'].map(name => ['GET /t', {headers: {'User-Agent': name}}])),
    ['curl', 'wget'],
  ],
  'a poll with a new request id each time': [
    scripted(202, 202),
    ask => ask.each(...[1, 2, 3].map(() => ['GET /a', {headers: {'X-Request-Id': randomUUID()}}])),
    [202, 202, 'done'],
  ],
  'a new ETag on the same body': [
    () => {
      let version = 0;
      return (req, res) =>
        res.setHeader('ETag', `"${req.method === 'PUT' ? ++version : version}"`).end('same');
    },
    async ask => {
      const tags = [];
      for (const line of ['GET /a', 'PUT /a', 'GET /a']) tags.push((await ask.whole(line)).headers.etag);
      return tags;
    },
    ['"0"', '"1"', '"1"'],
  ],
  'a body that is broken off, and its retry': [
    () => {
      let count = 0;
      return (req, res) => {
        if (++count % 2 === 0) return res.end(String(count));
        res.writeHead(200, {'Content-Length': 9}).write('half', () => setTimeout(() => res.destroy(), 20));
      };
    },
    async ask => {
      const seen = [];
      for (const line of ['GET /a', 'GET /a', 'PUT /a', 'PUT /a'])
        seen.push(await ask(line).catch(({code}) => code));
      return seen;
    },
    ['ECONNRESET', '2', 'ECONNRESET', '4'],
  ],
  'a 429 whose retry is numbered': [
    scripted(429),
    ask => ask.each(...['0', '1'].map(count => ['POST /a', {headers: {'X-Retry-Count': count}}])),
    [429, 'done'],
  ],
  'a date in a header, and a request not to cache': [
    counter,
    ask =>
      ask.each(
        ...[
          {'X-As-Of-Date': '2020-01-01'},
          {'X-As-Of-Date': '2021-01-01'},
          {'Cache-Control': 'no-cache'},
          {'Cache-Control': 'no-cache'},
        ].map(headers => ['GET /a', {headers}]),
      ),
    ['1', '2', '3', '4'],
  ],
  'a long poll': [
    board,
    async ask => {
      const order = [];
      const poll = ask('GET /poll').then(text => order.push(text));
      await sleep(80);
      order.push('posting');
      await Promise.all([poll, ask('POST /say', {body: 'hi'})]);
      return order;
    },
    ['posting', 'hi'],
  ],
  'a stream whose events, and end, follow writes': [
    board,
    async ask => {
      const stream = await ask.open('GET /stream');
      const order = [];
      const ended = once(stream, 'end').then(() => order.push('ended'));
      stream.on('data', chunk => order.push(String(chunk).trim()));
      for (const text of ['one', 'two', 'end']) {
        await sleep(40);
        order.push(`say ${text}`);
        await ask('POST /say', {body: text});
      }
      await ended;
      return order;
    },
    ['hello', 'say one', 'one', 'say two', 'two', 'say end', 'ended'],
  ],
};

for (const [place, options] of Object.entries(PLACES)) {
  describe(`a program in ${place} sees the same in every run`, () => {
    for (const [name, [backend, program, expected]] of Object.entries(CASES)) {
      it(name, async () => assert.deepEqual(await assertFourRuns(backend, program, options), expected));
    }
  });
}
