const {createHash} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const https = require('node:https');
const {Readable} = require('node:stream');
const {text} = require('node:stream/consumers');
const shop = require('../suite/calls');
const {answerTo, headers} = require('../support/answer');
const {largeBody} = require('../support/large-body');

/** By the URL of a job, whose answer changes each time. */
const turns = new Map();

async function answerShop(req, res) {
  const answer = shop.answerTo(req.method, req.url, await text(req));
  res.setHeader('Content-Type', 'application/json').end(answer);
}

/** What the recorders record. `/large/KIND/BYTES` is a download; `/items` has one answer; others have their own. */
exports.start = async ({tls}) => {
  const server = (tls ? https : http).createServer({...tls}, (req, res) => {
    if (req.url.startsWith('/shop/')) return answerShop(req, res);
    const [, kind, length] = /^\/large\/(\w+)\/(\d+)$/.exec(req.url) ?? [];
    const varying = ['authorization', 'x-variant'].find(name => req.headers[name]);
    if (req.url.startsWith('/jobs/')) turns.set(req.url, (turns.get(req.url) ?? -1) + 1);
    const digest = createHash('sha256').update(
      req.url + (turns.get(req.url) ?? '') + (req.headers[varying] ?? ''),
    );
    if (varying) res.setHeader('vary', varying);
    req.on('data', chunk => digest.update(chunk));
    req.on('end', () => {
      if (!kind) return res.writeHead(200, headers).end(answerTo(req.url, digest.digest('hex')));
      const {type, pieces} = largeBody(kind, Number(length));
      Readable.from(pieces).pipe(res.writeHead(200, {'content-type': type, 'content-length': length}));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
};
