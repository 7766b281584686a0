// Calls a backend with a mocking library in the process. Prints what each client got.
const {HttpCachingProxy} = require('../../..');
const {get} = require('../../intercept/support');

const {library, mocksFirst, url, options} = JSON.parse(process.argv[2]);

const mocks = {
  msw() {
    const {http, HttpResponse} = require('msw');
    const server = require('msw/node').setupServer(
      http.get(`${url}/mocked`, () => HttpResponse.text('mock')),
    );
    server.listen({onUnhandledRequest: 'bypass'});
  },
  nock: () => require('nock')(url, {allowUnmocked: true}).persist().get('/mocked').reply(200, 'mock'),
};
const clients = {
  get,
  fetch: async url => (await fetch(url)).text(),
  axios: async url => (await require('axios').post(url, 'data')).data,
};

(async () => {
  if (mocksFirst) mocks[library]();
  const proxy = new HttpCachingProxy(options);
  await proxy.start();
  proxy.intercept();
  if (!mocksFirst) mocks[library]();
  const answers = [await clients.get(`${url}/mocked`), await clients.fetch(`${url}/mocked`)];
  const inOwnScope = ([name, client]) => proxy.withScope(name, () => client(`${url}/${name}`));
  answers.push(...(await Promise.all(Object.entries(clients).map(inOwnScope))));
  await proxy.stop();
  console.log(JSON.stringify(answers));
})();
