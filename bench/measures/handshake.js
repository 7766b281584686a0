const tls = require('node:tls');
const {certificatesIn} = require('../support/certificates');
const {connectSecurely} = require('../support/client');
const {compare, interleave, median} = require('../support/rounds');
const {withServer} = require('../support/server-process');

const ROUNDS = 15;
const HOSTS = 20;

exports.title = "CONNECT and TLS handshake for a new host (target: 0.2 of mockttp's)";

exports.run = async folder => {
  const {options, ca} = await certificatesIn(folder);
  const secureContext = tls.createSecureContext({ca});
  const sample = ({name}) =>
    withServer(name, {...options, folder, replays: true}, async server => {
      const times = [];
      for (let i = 0; i <= HOSTS; i++) {
        const start = performance.now();
        // The bare servers show what a handshake costs with a certificate at hand, without CONNECT and with it.
        const host = name.startsWith('bare') ? 'localhost' : `api.host${i}.test`;
        const socket = await connectSecurely(server, `${host}:443`, {secureContext});
        times.push(performance.now() - start);
        socket.on('error', () => {}).end();
      }
      return {first: times[0], later: median(times.slice(1))};
    });
  const samples = await interleave(
    ['bare', 'bare-tunnel', 'hcp', 'mockttp'].map(name => ({name})),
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
