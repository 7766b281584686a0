// Runs the measures named on the command line, or all of them. Each is a file in measures/.
// With --alone, the peers are left out wherever they are not the baseline.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const {PEERS, stopAll} = require('./support/server-process');

async function main(args) {
  const wanted = args.filter(arg => arg !== '--alone');
  const peers = wanted.length === args.length ? PEERS : [];
  if (!fs.existsSync(path.join(__dirname, 'node_modules')))
    throw new Error('The peers are not installed. Run: npm install --prefix bench --ignore-scripts');
  const known = fs.readdirSync(path.join(__dirname, 'measures')).map(file => path.basename(file, '.js'));
  const unknown = wanted.find(name => !known.includes(name));
  if (unknown) throw new Error(`There is no measure "${unknown}". Choose from: ${known.join(', ')}`);

  const load = os.loadavg()[0].toFixed(1);
  console.log(`Node ${process.version}, ${os.availableParallelism()} x ${os.cpus()[0].model}, load ${load}`);
  for (const name of wanted.length > 0 ? wanted : known) {
    const {title, run} = require(`./measures/${name}`);
    console.log(`\n${name}: ${title}`);
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-bench-'));
    try {
      console.table(await run(folder, peers));
    } finally {
      await stopAll();
      fs.rmSync(folder, {recursive: true, force: true});
    }
  }
}

main(process.argv.slice(2)).catch(error => {
  console.error(error.message);
  process.exitCode = 1;
});
