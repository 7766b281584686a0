const tls = require('node:tls');
const {certificatesIn} = require('../support/certificates');
const {connectSecurely} = require('../support/client');
const {compare, interleave, median} = require('../support/rounds');
const {withServer} = require('../support/server-process');

const ROUNDS = 15;
const HOSTS = 20;

exports.title = "CONNECT and TLS handshake for a process's first request to each host";

exports.run = async folder => {
  const {options, ca} = await certificatesIn(folder);
  const secureContext = tls.createSecureContext({ca});
  let runs = 0;
  const sample = ({name, kind = name, isKnown}) =>
    withServer(kind, {...options, folder, replays: true}, async server => {
      // The proxy keeps its leaves on disk, so only a name that no run has used is new to it.
      const domain = isKnown ? 'known.test' : `run${runs++}.test`;
      const times = [];
      for (let i = 0; i <= HOSTS; i++) {
        const start = performance.now();
        // The bare servers show what a handshake costs with a certificate at hand, without CONNECT and with it.
        const host = name.startsWith('bare') ? 'localhost' : `host${i}.${domain}`;
        const socket = await connectSecurely(server, `${host}:443`, {secureContext});
        times.push(performance.now() - start);
        socket.on('error', () => {}).end();
      }
      return {first: times[0], later: median(times.slice(1))};
    });
  const known = {name: 'hcp with leaves on disk', kind: 'hcp', isKnown: true};
  await sample(known);
  const samples = await interleave(
    [...['bare', 'bare-tunnel', 'hcp', 'mockttp'].map(name => ({name})), known],
    ROUNDS,
    sample,
  );
  const rows = (part, label) => {
    const values = Object.entries(samples).map(([name, rounds]) => [name, rounds.map(round => round[part])]);
    const table = compare(Object.fromEntries(values), 'mockttp', 'ms');
    return Object.entries(table).map(([name, row]) => [`${name}, ${label}`, row]);
  };
  return Object.fromEntries([
    ...rows('first', "a process's first host"),
    ...rows('later', 'each later host'),
  ]);
};
