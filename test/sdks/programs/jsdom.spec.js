const http = require('node:http');
const https = require('node:https');
const {HttpCachingProxy} = require('../../..');

const {url, options} = JSON.parse(process.env.INPUT);
const proxy = new HttpCachingProxy(options);

beforeAll(async () => {
  await proxy.start();
  proxy.intercept();
});
afterAll(() => proxy.stop());

test('XMLHttpRequest', async () => {
  const request = new XMLHttpRequest();
  request.open('POST', `${url}/xhr`);
  request.setRequestHeader('Content-Type', 'application/json');
  await new Promise(resolve => {
    request.onloadend = resolve;
    request.send(JSON.stringify({id: 1, password: 'a-long-enough-password'}));
  });
  expect(JSON.parse(request.responseText).path).toBe('/xhr');
});

for (const path of ['/small', '/large']) {
  test(`node:http ${path}`, async () => {
    const response = await new Promise(resolve =>
      (url.startsWith('https') ? https : http).get(url + path, resolve),
    );
    let body = '';
    for await (const chunk of response) body += chunk;
    expect(JSON.parse(body).path).toBe(path);
  });
}
