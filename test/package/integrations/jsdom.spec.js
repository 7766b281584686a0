const {proxy} = require('http-caching-proxy/jest');

const get = url =>
  new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.onload = () => resolve(request.responseText);
    request.onerror = () => reject(new Error(`Cannot get ${url}`));
    request.open('GET', url);
    request.send();
  });

it.concurrent.each(['left', 'right'])('gets %s', async name => {
  const [{scope}, text] = await Promise.all([proxy.waitFor(`*/${name}`), get(`${process.env.API}/${name}`)]);
  expect(text).toBe(`/${name}`);
  expect(scope).toContain(`gets-${name}`);
});
