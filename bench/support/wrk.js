const {execFile} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {promisify} = require('node:util');
const {targetFor} = require('./client');

const CONNECTIONS = 16;

const run = (command, args, options) =>
  promisify(execFile)(command, args, options).catch(error => {
    throw error.code === 'ENOENT'
      ? new Error(`${command} is missing. Run: apt-get install ${command}`)
      : error;
  });

async function tunnelling(host, folder) {
  const library = path.join(folder, 'connect.so');
  if (!fs.existsSync(library))
    await run('gcc', ['-shared', '-fPIC', '-o', library, path.join(__dirname, 'connect.c'), '-ldl']);
  return {LD_PRELOAD: library, TUNNEL_TO: host};
}

/** Requests a second that `server` answers. Every answer must be `answerSize` bytes. */
async function requestRate(server, {url, body}, {answerSize, seconds, folder}) {
  const {protocol, host, hostname} = new URL(url);
  const args = [
    ['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '-s', path.join(__dirname, 'wrk.lua')],
    [`${protocol}//${hostname}:${server.port}`, '--', targetFor(server, url), host, body?.toString() ?? []],
  ].flat(2);
  const tunnel = protocol === 'https:' && server.name !== 'bare' && (await tunnelling(host, folder));
  const {stdout} = await run('wrk', args, {timeout: (seconds + 10) * 1000, env: {...process.env, ...tunnel}});
  const {requests, bytes, microseconds, errors} = JSON.parse(stdout.trim().split('\n').at(-1));
  // Each connection may be part of the way through an answer when time is up.
  const sizesFit = Math.abs(bytes - requests * answerSize) <= CONNECTIONS * answerSize;
  if (requests === 0 || errors > 0 || !sizesFit)
    throw new Error(`${server.name} gave wrk wrong answers:\n${stdout}`);
  return requests / (microseconds / 1e6);
}

module.exports = {requestRate};
