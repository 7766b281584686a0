const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {runThrough, startPair} = require('../intercept/support');
const {tempFolder} = require('../support/files');

const SOURCE = `
import java.net.URI;
import java.net.http.*;

public class Get {
  public static void main(String[] args) throws Exception {
    System.out.print(new String(URI.create(args[0] + "/old").toURL().openStream().readAllBytes()));
    var request = HttpRequest.newBuilder(URI.create(args[0] + "/new")).build();
    System.out.print(HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofString()).body());
  }
}`;

function runJava(proxy, url) {
  const file = path.join(tempFolder(), 'Get.java');
  fs.writeFileSync(file, SOURCE);
  return runThrough(proxy, 'java', [file, url]);
}

describe('Java: HttpURLConnection and HttpClient', () => {
  it('record and replay HTTPS, with a space in the path of the trust store', async () => {
    const {proxy, backend, url} = await startPair({tls: true, caPath: path.join(tempFolder(), 'my ca')});
    assert.equal(await runJava(proxy, url), '/old/new');
    await backend.stop();
    assert.equal(await runJava(proxy, url), '/old/new');
  });

  for (const loopback of [false, true]) {
    it(`${loopback ? 'route' : 'skip'} localhost with loopback: ${loopback}`, async () => {
      const {proxy, proxied, url} = await startPair({host: '127.0.0.1', loopback});
      assert.equal(await runJava(proxy, url), '/old/new');
      assert.equal(proxied(), loopback ? 2 : 0);
    });
  }
});
