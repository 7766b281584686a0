// The process of one server. It loads next to nothing itself, since start-up is measured.
const [name, options] = process.argv.slice(2);
require(`../servers/${name}`)
  .start(JSON.parse(options))
  .then(port => require('node:fs').writeSync(3, String(port)));
