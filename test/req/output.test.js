const assert = require('node:assert/strict');
const {execFile} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {promisify} = require('node:util');
const zlib = require('node:zlib');
const {readHar} = require('../support/files');
const {REQ, setUp} = require('./support');

/** What `req` writes, a byte to a character. */
const bytesFrom = (args, cwd, preload = []) =>
  promisify(execFile)(process.execPath, [...preload, REQ, 'GET', ...args], {cwd, encoding: 'latin1'});

describe("req's output", () => {
  it('writes heads and bodies to a terminal in --term-enc', async () => {
    const handler = (_req, res) => res.setHeader('X-Name', 'Zo\xc3\xab').end(Buffer.from('café'));
    const {at, cwd} = await setUp(handler, {
      'terminal.js': `for (const stream of [process.stdout, process.stderr])
        Object.assign(stream, {isTTY: true, hasColors: () => false});`,
    });
    const shown = encoding => bytesFrom([at, '--term-enc', encoding], cwd, ['--require', './terminal.js']);
    const {stdout, stderr} = await shown('cp437');
    assert.equal(stdout, 'caf\x82\n');
    assert.match(stderr, /\nX-Name: Zo\x89\n/);
    assert.equal((await shown('utf-16le')).stdout, 'c\0a\0f\0\xe9\0\n\0');
    assert.equal((await bytesFrom([at, '--term-enc', 'cp437'], cwd)).stdout, 'caf\xc3\xa9');
  });

  it('converts text to its last byte with --out-enc, and leaves binary data alone', async () => {
    const bodies = {'/text': 'caf\xc3\xa9 \xc3', '/binary': '\0\xc3\xa9\xff'};
    const {at, cwd} = await setUp((request, res) => res.end(bodies[request.url], 'latin1'));
    const converted = async name => (await bytesFrom([at + name, '--out-enc', 'latin1'], cwd)).stdout;
    assert.deepEqual(
      [await converted('/text'), await converted('/binary')],
      ['caf\xe9 ?', bodies['/binary']],
    );
  });

  it('passes on a part of a compressed body, and names a body that is not in its coding', async () => {
    const part = zlib.gzipSync('hello').subarray(4, 12);
    const {req, at, cwd} = await setUp((request, res) =>
      res.writeHead(Number(request.url.slice(1)), {'Content-Encoding': 'gzip'}).end(part),
    );
    assert.equal((await bytesFrom([`${at}/206`], cwd)).stdout, part.toString('latin1'));
    const {code, stderr} = await req([`${at}/200`, '-q']);
    assert.deepEqual([code, stderr], [1, 'req: the body is not the gzip that Content-Encoding names\n']);
  });

  it('loses no entry when several append to one HAR, also through a link or a ~', async () => {
    const waiting = [];
    const {req, at, cwd} = await setUp(
      (_req, res) => waiting.push(res) === 3 && waiting.forEach(held => held.end()),
      {'all.har': ''},
    );
    fs.symlinkSync('all.har', path.join(cwd, 'link.har'));
    await Promise.all(['all.har', 'link.har', '~/all.har'].map(file => req([at, '--har', file])));
    assert.equal(readHar(path.join(cwd, 'all.har')).log.entries.length, 3);
  });

  it('sends nothing if the HAR could not be written', async () => {
    const {refuses, at} = await setUp();
    await refuses([at, '--har', 'none/all.har'], /no such folder/, 115);
    await refuses([at, '--har', '.'], /not a file/, 115);
  });
});
