const {PassThrough} = require('node:stream');
const zlib = require('node:zlib');
const {open} = require('../support/proxy');
const {until} = require('../support/waiting');
const {startSite} = require('../support/site');

const SSE = {'Content-Type': 'text/event-stream'};
const event = data => `data: ${data}\n\n`;

const CODINGS = {
  identity: [() => new PassThrough(), () => new PassThrough()],
  gzip: [() => zlib.createGzip({flush: zlib.constants.Z_SYNC_FLUSH}), zlib.createGunzip],
  deflate: [() => zlib.createDeflate({flush: zlib.constants.Z_SYNC_FLUSH}), zlib.createInflate],
  br: [
    () => zlib.createBrotliCompress({flush: zlib.constants.BROTLI_OPERATION_FLUSH}),
    zlib.createBrotliDecompress,
  ],
  ...(zlib.createZstdCompress && {
    zstd: [() => zlib.createZstdCompress({flush: zlib.constants.ZSTD_e_flush}), zlib.createZstdDecompress],
  }),
};

/** A client that decodes as it reads. `state` is 'open', 'ended' or 'cut'. */
async function listen(proxy, acceptEncoding) {
  const headers = acceptEncoding ? {'Accept-Encoding': acceptEncoding} : {};
  const response = await open(proxy, 'http://api.test/feed', {headers});
  const pieces = [];
  const client = {
    response,
    state: 'open',
    texts: () => pieces.map(String),
    text: () => Buffer.concat(pieces).toString(),
    hears: length => until(() => pieces.reduce((sum, piece) => sum + piece.length, 0) >= length),
    finished: () => until(() => client.state !== 'open').then(() => client),
    leave: () => response.destroy(),
  };
  response
    .on('error', () => (client.state = 'cut'))
    .pipe(CODINGS[response.headers['content-encoding'] ?? 'identity'][1]())
    .on('data', piece => pieces.push(piece))
    .on('end', () => (client.state = 'ended'));
  return client;
}

/** A site whose answers the test writes to `feeds`. `record(parts)` sends each once the last has been heard. */
async function startFeed({headers = SSE, status = 200, coding = 'identity', ...options} = {}) {
  const feeds = [];
  const site = await startSite((req, res) => {
    res.writeHead(status, coding === 'identity' ? headers : {...headers, 'Content-Encoding': coding});
    res.flushHeaders();
    const feed = CODINGS[coding][0]();
    feeds.push(Object.assign(feed, {res}));
    feed.pipe(res);
  }, options);

  async function record(parts, {end = true} = {}) {
    const client = await listen(site.proxy, coding);
    let length = 0;
    for (const part of parts) {
      feeds.at(-1).write(part);
      await client.hears((length += Buffer.byteLength(part)));
    }
    if (!end) return client;
    feeds.at(-1).end();
    return client.finished();
  }
  return {...site, feeds, record};
}

module.exports = {SSE, CODINGS, event, listen, startFeed};
