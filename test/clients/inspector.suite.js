const assert = require('node:assert/strict');
const validate = require('har-validator');
const {rules} = require('../..');
const {startBackend} = require('../support/backend');
const {launch} = require('../support/cli');
const {readHar, snapshotFiles, tempFolder} = require('../support/files');
const {sendJson} = require('../support/project');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {until} = require('../support/waiting');
const {newPage} = require('./support/browser');

const SHOP = 'http://shop.example.test';

/** With HCP_SCREENSHOTS set to a folder, `look` saves what the page shows. */
async function open(proxy, colorScheme = 'light') {
  const page = await newPage({colorScheme, viewport: {width: 1280, height: 560}});
  page.setDefaultTimeout(15_000);
  await page.goto(proxy.inspectorUrl);
  const folder = process.env.HCP_SCREENSHOTS;
  return {
    page,
    press: name => page.getByRole('button', {name}).first().click(),
    sees: text => page.getByText(text).first().waitFor(),
    look: name => folder && page.screenshot({path: `${folder}/${name}.png`}),
  };
}

async function shop() {
  const product = {id: 7, name: 'Teapot', price: 1290, tags: ['kitchen']};
  const backend = await startBackend((req, res) => {
    if (req.url === '/stock')
      return res
        .writeHead(200, {'Content-Type': 'text/event-stream'})
        .end('data: 3 left\n\ndata: 2 left\n\n');
    if (req.url === '/about')
      return res.writeHead(200, {'Content-Type': 'text/html'}).end('<img src=x onerror="document.title=1">');
    return req.url === '/samovar' ? res.writeHead(404).end() : sendJson(res, product);
  });
  const proxy = await startProxy({
    inspector: true,
    upstream: {hosts: {'shop.example.test': `127.0.0.1:${backend.port}`}},
    rules: [rules.block('ads.*')],
  });
  return {product, backend, proxy};
}

describe('the inspector in Chromium', () => {
  it('shows live traffic, and never runs it', async () => {
    const {proxy} = await shop();
    const {page, press, sees, look} = await open(proxy);
    await sees('No traffic yet');
    const headers = {Authorization: 'Bearer made-up-key-123456'};
    const scopes = {
      'shop/finds-a-teapot': ['/products/7', '/products/7', '/stock'],
      'shop/has-no-samovar': ['/about', '/samovar'],
    };
    for (const [scope, targets] of Object.entries(scopes)) {
      proxy.scope(scope);
      for (const target of targets) await send(proxy, SHOP + target, {headers});
    }
    await send(proxy, 'http://ads.example.test/pixel');
    await page.getByText('/products/7').first().click();
    await sees('"name": "Teapot"');
    await sees('6 of 6');
    await look('traffic');
    assert.doesNotMatch(await page.content(), /made-up-key/);
    for (const [keys, text] of [
      [2, 'data: 2 left'],
      [1, 'onerror='],
    ]) {
      for (let i = 0; i < keys; i++) await page.keyboard.press('ArrowDown');
      await sees(text);
    }
    assert.equal(await page.title(), 'hcp inspector');
    await page.keyboard.type('/kitchen');
    await sees('2 of 6');
    const [download] = await Promise.all([page.waitForEvent('download'), press('Export HAR')]);
    assert.equal((await validate.har(readHar(await download.path()))).log.entries.length, 2);
    await press('Set-up');
    await sees('Download the CA certificate');
    await look('setup');
  });

  it("quotes the certificate's path for a shell", async () => {
    const folder = tempFolder();
    const {press, sees} = await open(await startProxy({inspector: true, caPath: `${folder}/it's`}));
    await press('Set-up');
    await sees(`--cacert '${folder}/it'\\''s/`);
  });

  it('edits, expires, refreshes and deletes a snapshot, and overrides a URL', async () => {
    const {proxy, product} = await shop();
    const ask = () => send(proxy, `${SHOP}/products/7`);
    await ask();
    const {page, press, sees, look} = await open(proxy, 'dark');
    await press('Snapshots');
    await page.getByText('GET /products/7').click();
    await press('Edit');
    await page.getByLabel('Body').fill(JSON.stringify({...product, price: 'free'}));
    await press('Save');
    await until(async () => (await ask()).text.includes('free'));
    await press('Expire');
    await sees('expired');
    await press('Refresh');
    await sees('breaking: price: string, now number');
    await look('snapshots');
    page.on('dialog', dialog => dialog.accept());
    await press('Delete');
    await until(() => snapshotFiles(proxy.cachePath).length === 0);

    await press('Overrides');
    await page.getByLabel('URL or pattern').fill('/products/*');
    await page.getByLabel('Body').fill('{"mine":true}');
    await press('Answer');
    await sees('Remove');
    await look('overrides');
    assert.equal((await ask()).text, '{"mine":true}');
    await press('Remove');
    await sees('None.');
    assert.match((await ask()).text, /Teapot/);
  });

  it('shows a miss beside the nearest snapshot', async () => {
    const {proxy, backend} = await shop();
    const order = (via, at) =>
      send(via, `${SHOP}/orders`, {
        method: 'POST',
        headers: {'Content-Type': 'application/json'},
        body: JSON.stringify({item: 7, at}),
      });
    await order(proxy, 1);
    const replay = await replayOf(proxy, backend, {inspector: true});
    await order(replay, 2);
    const {page, press, sees, look} = await open(replay);
    await press('Misses');
    await page.getByText('/orders').click();
    await sees("match.ignoreBody: ['at']");
    assert.deepEqual(await page.locator('mark').allTextContents(), ['  "at": 1\n', '  "at": 2\n']);
    const [difference, advice] = await Promise.all(
      ['body at: 1, now 2', 'match.ignoreBody'].map(text => page.getByText(text).boundingBox()),
    );
    assert.ok(difference.y < advice.y);
    await look('misses');
  });

  it('indents JSON for editing, and asks before it saves what is no longer JSON', async () => {
    const {proxy, product} = await shop();
    const ask = async () => (await send(proxy, `${SHOP}/products/7`)).text;
    await ask();
    const {page, press} = await open(proxy);
    await press('Snapshots');
    await page.getByText('GET /products/7').click();
    await press('Edit');
    const editor = page.getByLabel('Body');
    const shown = await editor.inputValue();
    assert.equal(shown, JSON.stringify(product, null, 2));
    const questions = [];
    page.on('dialog', dialog => (questions.push(dialog.message()), dialog.dismiss()));
    await editor.fill(shown.replace('1290,', '990'));
    await press('Save');
    assert.match(questions.join(), /no longer valid JSON/);
    assert.equal(await ask(), JSON.stringify(product));
    await editor.fill(shown.replace('1290', '990'));
    await press('Save');
    await until(async () => (await ask()) === JSON.stringify({...product, price: 990}));
  });

  it('shows the whole name of a scope, in both lists and beside the detail', async () => {
    const {proxy} = await shop();
    const scope = 'checkout-spec-1a2b3c/a-guest-pays-for-a-teapot-with-a-card-that-has-expired';
    proxy.scope(scope);
    await send(proxy, `${SHOP}/products/7`);
    proxy.scope();
    await send(proxy, `${SHOP}/about`);
    const {page, press, sees, look} = await open(proxy);
    for (const view of ['Traffic', 'Snapshots']) {
      await press(view);
      await page.getByText('/products/7').click();
      await sees(`Scope: ${scope}`);
      const heading = await page.getByRole('rowheader', {name: scope}).boundingBox();
      const list = await page.getByRole('grid').boundingBox();
      assert.ok(heading.x + heading.width <= list.x + list.width);
      await page.getByRole('rowheader', {name: 'The top folder'}).waitFor();
      await look(`scopes-${view}`);
    }
  });

  it('draws an image, and runs no script in it', async () => {
    const svg =
      '<svg xmlns="http://www.w3.org/2000/svg" width="31" height="17"><script>top.document.title=1</script></svg>';
    const gif = Buffer.from('47494638396101000100800000000000ffffff2c00000000010001000002024401003b', 'hex');
    const image = (type, body) =>
      rules.respond(`/${type}`, {headers: {'Content-Type': `image/${type}`}, body});
    const proxy = await startProxy({
      inspector: true,
      mode: 'replay',
      rules: [image('svg+xml', svg), image('gif', gif)],
    });
    const {page} = await open(proxy);
    for (const [type, width] of [
      ['svg+xml', 31],
      ['gif', 1],
    ]) {
      await send(proxy, `${SHOP}/${type}`);
      await page.getByRole('gridcell', {name: `/${type}`}).click();
      const drawn = page.locator(`img[src^="data:image/${type}"]`);
      assert.equal(await drawn.evaluate(img => img.decode().then(() => img.naturalWidth)), width);
    }
    assert.equal(await page.title(), 'hcp inspector');
  });

  it('copies commands that send the same request again', async () => {
    const backend = await startBackend((_req, res) => res.end('ok'));
    const proxy = await startProxy({inspector: true});
    const headers = {
      'X-Quote': `it's "$HOME"`,
      'X-Empty': '',
      'X-Name': Buffer.from('Zoë').toString('latin1'),
    };
    const body = Buffer.from(`@it's \`id\`\r\n$HOME \\ é\n`);
    await send(proxy, `${backend.url}/a[1]?b=$c&d='e'`, {method: 'PUT', headers, body});
    const {page, press, sees} = await open(proxy);
    await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await page.getByRole('gridcell', {name: '/a[1]'}).click();
    const asSeen = req => [
      req.method,
      req.url,
      req.body,
      ...Object.keys(headers).map(name => req.headers[name.toLowerCase()]),
    ];
    for (const tool of ['curl', 'req']) {
      await press(`Copy as ${tool}`);
      await page.getByRole('button', {name: `Copy as ${tool}`}).waitFor({state: 'detached'});
      await sees('Copied');
      const command = await page.evaluate(() => navigator.clipboard.readText());
      const req = `req() { '${process.execPath}' '${require.resolve('../../dist/req/main.js')}' -I "$@"; }`;
      assert.equal((await launch('sh', ['-c', `${req}; ${command}`]).ended).stdout, 'ok', command);
      const expected = asSeen(backend.requests[0]);
      // To req, a header without a value is one to leave out.
      if (tool === 'req') expected[4] = undefined;
      assert.equal(backend.requests.at(-1).headers['content-type'], undefined);
      assert.deepEqual(asSeen(backend.requests.at(-1)), expected, command);
    }
    assert.equal(backend.requests.length, 3);
  });

  it('keeps the latest 10,000 rows, and draws only those in view', async () => {
    const proxy = await startProxy({
      inspector: true,
      mode: 'replay',
      rules: [rules.respond('*', {body: 'ok'})],
    });
    for (let i = 0; i < 10_050; i += 50)
      await Promise.all(Array.from({length: 50}, (_, j) => send(proxy, `${SHOP}/${i + j}`)));
    await send(proxy, `${SHOP}/last`);
    const {page, sees} = await open(proxy);
    await sees('10000 of 10000');
    await page.getByRole('grid').press('End');
    await page.getByRole('gridcell', {name: `${SHOP}/last`}).waitFor();
    assert.ok((await page.getByRole('row').count()) < 100);
  });
});
