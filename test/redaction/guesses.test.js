const assert = require('node:assert/strict');
const {hash, randomUUID} = require('node:crypto');
const {afterTest} = require('../support/cleanup');
const {editHar, snapshotFiles} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {startProxy} = require('../support/proxy');
const {onlyEntry} = require('../support/snapshots');
const {answers, json, recordAndReplay} = require('./corpus/traffic');
const {valuesFrom} = require('./corpus/values');
const {bearer, echo, post, postJson, startRecording} = require('./support');

const {alnum, hex} = valuesFrom(77);

function setVariable(name, value) {
  afterTest(() => delete process.env[name]);
  if (value === undefined) delete process.env[name];
  else process.env[name] = value;
}

describe('a credential-like variable', () => {
  const places = {
    'a header': key => ['/', {headers: {'X-Tenant': key}}],
    'a query': key => [`/?k=${key}`],
    'a path': key => [`/v1/${key}/status`],
    'a body': key => ['/', postJson({who: key})],
  };
  for (const [place, requestWith] of Object.entries(places)) {
    it(`is kept out of ${place}, and its dummy replays with nothing declared`, async () => {
      const key = alnum(24);
      setVariable('SHOP_API_KEY', key);
      const session = await startRecording(echo);
      const live = await session.ask(...requestWith(key));
      setVariable('SHOP_API_KEY', 'dummy');
      await session.replay([key]);
      const {text} = await session.ask(...requestWith('dummy'));
      assert.deepEqual([text, session.proxy.report().warnings], [live.text.replaceAll(key, 'dummy'), []]);
    });
  }

  it('is named by the miss where it is not set', async () => {
    const key = alnum(24);
    setVariable('SHOP_API_KEY', key);
    const session = await startRecording(echo);
    await session.ask(`/?k=${key}`);
    setVariable('SHOP_API_KEY', undefined);
    await session.replay([key]);
    assert.match((await session.ask('/?k=dummy')).text, /--secret SHOP_API_KEY/);
  });

  it('counts from when it is set', async () => {
    const session = await startRecording(echo);
    const key = alnum(24);
    setVariable('LATE_TOKEN', key);
    await session.ask(`/v1/${key}`);
    await session.replay([key]);
  });

  it('is left alone if it is a word, a path, public, or kept', async () => {
    const values = {
      DB_PASSWORD: 'postgres',
      TLS_KEY: '/etc/ssl/site.key',
      MAPS_PUBLIC_KEY: alnum(20),
      OWN_TOKEN: alnum(20),
    };
    for (const [name, value] of Object.entries(values)) setVariable(name, value);
    const text = Object.values(values).join(' ');
    const session = await startRecording((req, res) => res.end(text), {redact: {keep: ['OWN_TOKEN']}});
    await session.ask('/');
    assert.equal(onlyEntry(session.proxy).response.content.text, text);
  });

  it('still matches a snapshot that has its hash', async () => {
    const key = alnum(40);
    const session = await startRecording(echo);
    await session.ask(`/?api_key=${key}`, bearer(key));
    setVariable('SHOP_API_KEY', key);
    await session.replay([key]);
    const {status} = await session.ask(`/?api_key=${key}`, bearer(key));
    assert.deepEqual([status, session.proxy.report().warnings], [200, []]);
  });
});

describe('a credential that is caught by its form', () => {
  it('replays with a dummy in a header, and in a path the miss says what to declare', async () => {
    const token = `12345678:AA${alnum(33)}`;
    const session = await startRecording((req, res) => res.end('ok'));
    await session.ask('/me', {headers: {'X-Acme-Token': alnum(30)}});
    await session.ask(`/bot${token}/getMe`);
    await session.replay([token]);
    assert.equal((await session.ask('/me', {headers: {'X-Acme-Token': 'dummy'}})).text, 'ok');
    assert.match((await session.ask('/botdummy/getMe')).text, /secrets: \{BOT_TOKEN: /);
  });

  it('matches and replays as it is in a snapshot that was stored with it', async () => {
    const token = `ghp_${alnum(36)}`;
    const session = await startRecording(echo, {redact: false});
    const requests = [[`/hooks/${token}`], [`/?smtp_password=${alnum(20)}`], ['/', postJson({note: token})]];
    const live = [];
    for (const request of requests) live.push((await session.ask(...request)).text);
    await session.proxy.stop();
    for (const file of snapshotFiles(session.proxy.cachePath))
      editHar(file, log => {
        log._formatVersion = 1;
        for (const entry of log.entries)
          for (const field of ['_steps', '_write', '_caller']) delete entry[field];
      });
    await session.backend.stop();
    session.proxy = await startProxy({cachePath: session.proxy.cachePath, mode: 'replay'});
    for (const [i, request] of requests.entries())
      assert.equal((await session.ask(...request)).text, live[i]);
  });

  it('is masked in a binary message, and warned of in an archive', async () => {
    const [inMessage, inArchive] = [alnum(36), alnum(36)].map(body => `ghp_${body}`);
    const session = await startRecording((req, res) =>
      res
        .setHeader('Content-Type', `application${req.url}`)
        .end(`\0\x28${req.url === '/zip' ? inArchive : inMessage}\0`),
    );
    await session.ask('/x-protobuf');
    await session.ask('/zip');
    assert.match(session.proxy.report().warnings.join(), /binary response body \(github_token\)/);
    await session.replay([inMessage]);
    assert.equal((await session.ask('/x-protobuf')).body.length, 43);
  });
});

describe('a value that is only suspicious', () => {
  const value = alnum(40);
  const cases = {
    'request path /share/*': [[`/share/${value}`], {secrets: {SHARE: value}}, '/share/*'],
    'request query k': [[`/?k=${value}`], {redact: {query: ['k']}}, 'k'],
    'request header x-acme': [['/', {headers: {'X-Acme': value}}], {redact: {headers: ['x-acme']}}, 'x-acme'],
    'response body key': [['/keys'], {redact: {body: ['key']}}, 'key'],
  };
  const backend = (req, res) =>
    res.end(req.url === '/keys' ? JSON.stringify([{key: value}, {key: alnum(40)}]) : '');
  for (const [place, [request, hiding, kept]] of Object.entries(cases)) {
    it(`gets one warning for its ${place}, which either option settles`, async () => {
      const warningsWith = async options => {
        const session = await startRecording(backend, options);
        await session.ask(...request);
        await session.ask(request[0], {...request[1], method: 'DELETE'});
        if (options === hiding) await session.replay([value]);
        return session.proxy.report().warnings;
      };
      const warnings = await warningsWith({});
      assert.equal(warnings.length, 1);
      assert.ok(
        warnings[0].includes(`in its ${place}.`) && warnings[0].includes(`keep: ['${kept}']`),
        warnings[0],
      );
      assert.ok(!warnings[0].toLowerCase().includes(value.toLowerCase()));
      assert.deepEqual([await warningsWith(hiding), await warningsWith({redact: {keep: [kept]}})], [[], []]);
    });
  }

  it('is none if an answer gave it out as an id, or if it is a digest', async () => {
    const session = await startRecording((req, res) => res.end(JSON.stringify({id: value})));
    for (const path of ['/new', `/docs/${value}`, `/commits/${hex(40)}`, `/users/${randomUUID()}`])
      await session.ask(path);
    assert.deepEqual(session.proxy.report().warnings, []);
  });
});

describe('what an answer gave out as data', () => {
  it('stays data through later runs that may write', async () => {
    const data = JSON.stringify({cart: alnum(24), checksum: hex(32)});
    const session = await startRecording((req, res) => res.end(data));
    const run = async () => {
      session.proxy.scope('test');
      const {cart, checksum} = JSON.parse((await session.ask('/cart', postJson({}))).text);
      const {text} = await session.ask(`/file?key=${checksum}`, {headers: {Cookie: `basket=${cart}`}});
      assert.deepEqual([JSON.stringify({cart, checksum}), text], [data, data]);
      await session.proxy.stop();
    };
    await run();
    for (const mode of ['auto', 'record', 'replay']) {
      session.proxy = await startProxy({cachePath: session.proxy.cachePath, mode});
      await run();
    }
  });

  it('is a credential after all if it was given as a session', async () => {
    const ticket = alnum(24);
    const session = await startRecording((req, res) => res.end(JSON.stringify({session: ticket})));
    await session.ask('/login');
    await session.ask('/me', {headers: {Cookie: `s=${ticket}`}});
    await session.replay([ticket]);
  });
});

describe('a stand-in', () => {
  for (const [form, token] of Object.entries({
    hex: hex(32),
    UUID: randomUUID(),
    prefix: `ghs_${alnum(36)}`,
    base64: `${alnum(42)}A=`,
  })) {
    it(`for ${form} is known to a proxy that did not serve it`, async () => {
      const session = await startRecording((req, res) =>
        res.end(req.url === '/login' ? JSON.stringify({access_token: token}) : 'ann'),
      );
      const use = given => session.ask(`/me?t=${encodeURIComponent(given)}`, bearer(given));
      await session.ask('/login');
      await use(token);
      await session.replay([token]);
      const {access_token: standIn} = JSON.parse((await session.ask('/login')).text);
      assert.equal(standIn.length, token.length);
      session.proxy = await startProxy({cachePath: session.proxy.cachePath, mode: 'replay'});
      assert.deepEqual([(await use(standIn)).text, session.proxy.report().warnings], ['ann', []]);
    });
  }
});

describe('an OAuth code and its verifier', () => {
  it('stay off the disk, match new ones, and a wrong verifier still misses', async () => {
    const code = alnum(22);
    const session = await startRecording((req, res) =>
      req.method === 'GET'
        ? res.writeHead(302, {Location: `/back?code=${code}&state=s`}).end()
        : res.end('granted'),
    );
    const logIn = async (verifier, sent = verifier) => {
      const {headers} = await session.ask(
        `/authorize?client_id=a&code_challenge=${hash('sha256', verifier, 'base64url')}`,
      );
      const given = new URL(headers.location, 'http://app.test').searchParams.get('code');
      const body = `grant_type=authorization_code&code=${given}&code_verifier=${sent}`;
      return (await session.ask('/token', post('application/x-www-form-urlencoded', body))).status;
    };
    const verifier = alnum(43);
    await logIn(verifier);
    await session.replay([code, verifier]);
    assert.equal(await logIn(alnum(43)), 200);
    session.proxy.scope();
    const wrong = alnum(43);
    assert.equal(await logIn(alnum(43), wrong), 501);
    assertNoLeak([wrong], session.proxy.cachePath, session.proxy.report());
  });
});

describe('an HttpOnly cookie that reads like a name', () => {
  it('is hidden as a cookie, and stays in the URL and the body', async () => {
    const answer = json({login: 'ann.lee42'});
    answer.headers['Set-Cookie'] = 'last_user=ann.lee42; HttpOnly';
    const {replayed} = await recordAndReplay([answers('api.test/users/ann.lee42', answer)]);
    assert.equal(replayed[0].text, answer.body);
    assert.match(String(replayed[0].headers['set-cookie']), /^last_user=__redacted_session_/);
  });
});
