const {execFile} = require('node:child_process');
const path = require('node:path');
const {promisify} = require('node:util');

const CONNECTIONS = 16;
const SCRIPT = path.join(__dirname, 'wrk.lua');

/** Requests a second that the server on `port` answers for `url`. Every answer must be `answerSize` bytes. */
async function requestRate({port, url, answerSize, seconds}) {
  const args = [
    '-t1',
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    '-s',
    SCRIPT,
    `http://127.0.0.1:${port}`,
    '--',
    url,
  ];
  const {stdout} = await promisify(execFile)('wrk', args, {timeout: (seconds + 10) * 1000}).catch(error => {
    throw error.code === 'ENOENT' ? new Error('wrk is missing. Run: apt-get install wrk') : error;
  });
  const {requests, bytes, microseconds, errors} = JSON.parse(stdout.trim().split('\n').at(-1));
  // Each connection may be part of the way through an answer when time is up.
  const sizesFit = Math.abs(bytes - requests * answerSize) <= CONNECTIONS * answerSize;
  if (requests === 0 || errors > 0 || !sizesFit) throw new Error(`wrk got wrong answers:\n${stdout}`);
  return requests / (microseconds / 1e6);
}

module.exports = {requestRate};
