const assert = require('node:assert/strict');
const {HeaderList} = require('../../dist/message/headers');
const {Redactor} = require('../../dist/redaction/redactor');
const {assertNoLeak} = require('../support/leaks');
const {send, startProxy} = require('../support/proxy');
const {onlyEntry} = require('../support/snapshots');
const {base64, basic, bearer, echo, post, postJson, startRecording} = require('./support');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const ODD = 'p@ss "wö\\rd"/+&=<9>';
const part = (name, value) =>
  post(
    'multipart/form-data; boundary=b',
    `--b\r\nContent-Disposition: form-data; name=${name}\r\n\r\n${value}\r\n--b--\r\n`,
  );

describe('credentials that are redacted by default', () => {
  for (const [name, value, path, request] of [
    ['a Bearer token', KEY, '/', bearer(KEY)],
    ['a Basic password', ODD, '/', basic(`ann:${ODD}`)],
    ['a plain word as Basic password', 'swordfish', '/', basic('ann:swordfish')],
    ['a key as Basic user', KEY, '/', basic(`${KEY}:`)],
    ['a cookie', KEY, '/', {headers: {Cookie: `theme=dark; a=${KEY}`}}],
    ['a short cookie', 'abc123xy', '/', {headers: {Cookie: 'a=abc123xy'}}],
    ['an API key header that is also in the path', KEY, `/k/${KEY}`, {headers: {'X-Api-Key': KEY}}],
    ['a query parameter', ODD, `/?api_key=${encodeURIComponent(ODD)}`],
    ['a signed URL', KEY, `/f?X-Amz-Expires=60&X-Amz-Signature=${KEY}`],
    [
      'a form field',
      ODD,
      '/',
      post('application/x-www-form-urlencoded', `${new URLSearchParams({'user[password]': ODD})}`),
    ],
    ['a JSON field', ODD, '/', postJson({a: [{clientSecret: ODD}]})],
    ['a JSON number', '73915528', '/', postJson({password: 73915528})],
    ['a repeated password', 'swordfish', '/', postJson({password: 'swordfish', again: 'swordfish'})],
    ['JSON in JSON', ODD, '/', postJson({payload: JSON.stringify({password: ODD})})],
    ['a multipart field', ODD, '/', part('"password"', ODD)],
    ['a multipart field with a bare name', KEY, '/', part('password', KEY)],
    ['an XML element', KEY, '/', post('text/xml', `<a><w:Password Type="t">${KEY}</w:Password></a>`)],
    ['CDATA', KEY, '/', post('text/xml', `<password><![CDATA[${KEY}]]></password>`)],
    ['a URL password in a body', KEY, '/', postJson({db: `postgres://ann:a@${KEY}@db.test/x`})],
  ]) {
    it(`hides ${name} and its echo, and replays it`, async () => {
      const session = await startRecording(echo);
      const live = await session.ask(path, request);
      assert.equal((await session.ask(path, request)).text, live.text);
      assert.equal(session.backend.requests.length, 1);
      await session.replay([value]);
      assert.equal((await session.ask(path, request)).text, live.text);
    });
  }

  it('searches a body from its start after the search of another has run out of stack', () => {
    const redactor = new Redactor({}, {});
    const hidden = value => {
      const body = Buffer.from(JSON.stringify(value));
      return String(redactor.request({url: 'http://api.test/', headers: new HeaderList(), body}).body);
    };
    try {
      hidden({padding: 'x'.repeat(100), password: 'first', client_secret: '\n'.repeat(4.1e6)});
    } catch (error) {
      assert.ok(error instanceof RangeError);
    }
    assert.doesNotMatch(hidden({password: KEY}), new RegExp(KEY));
  });

  it('hides the password of the requested URL', async () => {
    const session = await startRecording(echo);
    const url = session.backend.url.replace('//', '//ann:hunter@');
    const live = await send(session.proxy, url);
    await session.replay(['hunter']);
    assert.equal((await send(session.proxy, url)).text, live.text);
    assertNoLeak(
      ['hunter'],
      session.proxy.cachePath,
      (await send(session.proxy, `${url}/b`)).text,
      session.proxy.report(),
    );
  });

  it('changes no byte around a value, and gives the recording process the real ones', async () => {
    const body = (token, pin) =>
      `{ "n" :1.0,\r\n\t"access_token" : "${token}", "password":${pin}, "é":12345678901234567890 }`;
    const session = await startRecording((req, res) => res.end(body(KEY, 4711)));
    await session.ask('/');
    assert.equal((await session.ask('/')).text, body(KEY, 4711));
    await session.replay([KEY]);
    assert.equal((await session.ask('/')).text.replace(/__redacted_[\w-]+__/g, '#'), body('#', '"#"'));
  });

  it('leaves ordinary data alone', async () => {
    const data = JSON.stringify({
      next_page_token: KEY,
      logprobs: [{token: 'internationalization'}],
      password_hint: 'first pet',
      password: null,
      api_key: '',
      zone: 'Europe/Amsterdam',
      seen: 1700000000000,
      text: 'Call /x?token=YOUR_TOKEN_HERE with {"password": "example"} or mail a@b.test',
    });
    const session = await startRecording((req, res) =>
      res.setHeader('Set-Cookie', 'theme=dark').end(req.url === '/other' ? '' : data),
    );
    await session.ask('/other', {headers: {Cookie: 'tz=Europe/Amsterdam; at=1700000000000'}});
    await session.ask(`/?page_token=${KEY}&key=name`);
    await session.replay([]);
    const {text, headers} = await session.ask(`/?page_token=${KEY}&key=name`);
    assert.deepEqual([text, headers['set-cookie']], [data, ['theme=dark']]);
  });

  const JWT = `${base64('{"alg":"HS256"}', 'base64url')}.${base64('{"sub":"ann"}', 'base64url')}.${KEY}`;
  for (const field of ['access_token', 'token']) {
    for (const [kind, token] of Object.entries({opaque: KEY, JWT})) {
      it(`replays a login whose ${field} is ${kind}, and the calls that use it`, async () => {
        const session = await startRecording(
          (req, res) => res.end(req.method === 'POST' ? JSON.stringify({[field]: token}) : 'ann'),
          {match: {headers: ['authorization']}},
        );
        const run = async () => {
          const given = JSON.parse((await session.ask('/login', postJson({}))).text)[field];
          assert.equal((await session.ask('/me', bearer(given))).text, 'ann');
          return given;
        };
        assert.deepEqual([await run(), await run()], [token, token]);
        await session.replay([KEY]);
        const replayed = await run();
        if (kind === 'JWT')
          assert.equal(Buffer.from(replayed.split('.')[1], 'base64url').toString(), '{"sub":"ann"}');
      });
    }
  }

  it('stores the same answer when a new token and session are issued', async () => {
    const session = await startRecording((req, res) => {
      const fresh = KEY + session.backend.requests.length;
      res.setHeader('Set-Cookie', `sid=s${fresh}; Path=/`).end(`{"access_token":"t${fresh}"}`);
    });
    const stored = () => {
      const {content, headers} = onlyEntry(session.proxy).response;
      return [content.text, headers.find(({name}) => name === 'Set-Cookie').value];
    };
    await session.ask('/login');
    await session.proxy.stop();
    const first = stored();
    session.proxy = await startProxy({cachePath: session.proxy.cachePath, mode: 'record'});
    await session.ask('/login');
    await session.proxy.stop();
    assert.equal(session.backend.requests.length, 2);
    assert.deepEqual(stored(), first);
    assertNoLeak([KEY], session.proxy.cachePath);
  });

  it('follows signed URLs from Location and from JSON', async () => {
    const link = name => `/file?name=${name}&sig=${name}${KEY}%2B%3D`;
    const session = await startRecording((req, res) =>
      req.url === '/'
        ? res.writeHead(302, {Location: link('a')}).end(JSON.stringify({url: link('b')}))
        : res.end(req.url.slice(0, 12)),
    );
    const run = async () => {
      const {headers, text} = await session.ask('/');
      assert.equal((await session.ask(headers.location)).text, '/file?name=a');
      assert.equal((await session.ask(JSON.parse(text).url)).text, '/file?name=b');
    };
    await run();
    await session.replay([KEY]);
    await run();
  });

  it('hides a token in JSON within an answer', async () => {
    const session = await startRecording((req, res) =>
      res.end(JSON.stringify({value: JSON.stringify({api_key: KEY})})),
    );
    await session.ask('/');
    await session.replay([KEY]);
    assert.match(JSON.parse(JSON.parse((await session.ask('/')).text).value).api_key, /^__redacted_api_key_/);
  });

  it('takes a value that is named late out of earlier paths and histories', async () => {
    const session = await startRecording((req, res) => res.end(req.method));
    const run = async () => [
      (await session.ask(`/t/${KEY}`, postJson({}))).text,
      (await session.ask('/t')).text,
      (await session.ask('/me', bearer(KEY))).text,
    ];
    await run();
    await session.replay([KEY]);
    assert.deepEqual(await run(), ['POST', 'GET', 'GET']);
    assert.deepEqual(session.proxy.report().warnings, []);
  });

  it('tells passwords apart, and names none in a miss', async () => {
    const session = await startRecording((req, res) => res.end(String(session.backend.requests.length)));
    const logIn = password => session.ask('/login', postJson({password}));
    for (const password of ['rightone', 'wrongone', 123456, '123456']) await logIn(password);
    await session.replay(['rightone', 'wrongone']);
    for (const [password, answer] of [
      ['wrongone', '2'],
      ['rightone', '1'],
      [123456, '3'],
      ['123456', '4'],
    ])
      assert.equal((await logIn(password)).text, answer);
    const miss = await logIn('thirdone');
    assert.equal(miss.status, 501);
    assertNoLeak(
      ['rightone', 'wrongone', 'thirdone'],
      session.proxy.cachePath,
      miss.text,
      session.proxy.report(),
    );
  });

  it('keeps the credentials of two users out of the entries that tell them apart', async () => {
    const session = await startRecording((req, res) => res.end());
    await session.ask('/me', bearer(KEY));
    await session.ask('/me', bearer(`2${KEY}`));
    assert.deepEqual([session.backend.requests.length, session.proxy.report().warnings], [2, []]);
    await session.replay([KEY]);
  });

  for (const status of [401, 403]) {
    it(`does not record a ${status} that a placeholder caused`, async () => {
      const session = await startRecording((req, res) => res.writeHead(status).end());
      assert.equal((await session.ask('/', bearer('__redacted_access_token_0123456789ab__'))).status, status);
      const {recorded, warnings} = session.proxy.report();
      assert.equal(recorded, 0);
      assert.match(warnings[0], /not recorded.*HCP_MODE=record/);
    });
  }

  it('takes more names, and names to keep', async () => {
    const redact = {headers: ['X-Own'], query: ['own'], body: ['ownField'], keep: ['password']};
    const session = await startRecording(echo, {redact});
    await session.ask(`/?own=q${KEY}`, {
      method: 'POST',
      headers: {'X-Own': `h${KEY}`},
      body: `{"own_field":"b${KEY}","password":"kept"}`,
    });
    await session.replay([KEY]);
    assert.match(onlyEntry(session.proxy).request.postData.text, /"password":"kept"/);
  });

  it('hides only declared secrets with redact: false', async () => {
    const session = await startRecording(echo, {redact: false, secrets: {KEY}});
    await session.ask(`/?password=visible123&a=${KEY}`, bearer('visible456'));
    await session.replay([KEY]);
    assert.match(JSON.stringify(onlyEntry(session.proxy).request), /password=visible123.*Bearer visible456/);
  });
});
