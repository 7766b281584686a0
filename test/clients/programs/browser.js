// Opens a page through the proxy and prints what it shows. Arguments: Chromium's path, the CA's SPKI hash, the URL.
const {chromium} = require('playwright-core');

async function main(executablePath, spki, url) {
  // Chromium's own background requests must go nowhere: they bypass the proxy, and no name resolves.
  const pac = `function FindProxyForURL(url, host) {
    return dnsDomainIs(host, '.test') ? 'PROXY ${new URL(process.env.HTTPS_PROXY).host}' : 'DIRECT';
  }`;
  const browser = await chromium.launch({
    executablePath,
    args: [
      `--proxy-pac-url=data:application/x-ns-proxy-autoconfig;base64,${btoa(pac)}`,
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      `--ignore-certificate-errors-spki-list=${spki}`,
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
      '--disable-gpu',
    ],
  });
  try {
    const page = await browser.newPage();
    await page.goto(url);
    const shown = JSON.parse(await page.locator('output:not(:empty)').textContent());
    const cookies = (await page.context().cookies()).map(cookie => cookie.name);
    console.log(JSON.stringify({url: page.url(), title: await page.title(), cookies, ...shown}));
  } finally {
    await browser.close();
  }
}

main(...process.argv.slice(2));
