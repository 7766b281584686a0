const {FIXED_PATH} = require('./answer');
const {certificatesIn} = require('./certificates');
const {ask} = require('./client');
const {compare, interleave} = require('./rounds');
const {startServer, withBackend, withServer} = require('./server-process');
const {requestRate} = require('./wrk');

const ROUNDS = 9;
const SECONDS = 2;

/** The rate at which each server replays one request: a POST if it has a `body`, over HTTPS if `secure`. */
async function replayRates(folder, names, {body, secure}) {
  const {options, ca} = secure ? await certificatesIn(folder) : {};
  const requestTo = origin => ({url: origin + FIXED_PATH, body, ca});
  const backend = await withBackend(async backend => {
    for (const name of names.filter(name => name !== 'mockttp'))
      await withServer(name, {...options, folder, backend}, server => ask(server, requestTo(backend)));
  }, options?.tls);

  // New processes, so the answers come from what is on disk.
  const servers = [];
  for (const name of names)
    servers.push(await startServer(name, {...options, folder, backend, replays: true}));
  const request = requestTo(backend);
  const sample = async server => {
    const answerSize = await ask(server, request);
    const rate = await requestRate(server, request, {answerSize, seconds: SECONDS, folder});
    await ask(server, request);
    return rate;
  };
  // One round warms up the compiler and is not counted.
  await interleave(servers, 1, sample);
  return compare(await interleave(servers, ROUNDS, sample), 'bare', 'requests/s');
}

module.exports = {replayRates};
