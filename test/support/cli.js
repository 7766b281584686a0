const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const {afterTest} = require('./cleanup');
const {tempFolder} = require('./files');

const HCP = path.join(__dirname, '../../dist/cli/main.js');

/**
 * Starts a program that ends with the test at the latest. `ended` gives `{code, signal, stdout, stderr}`;
 * `printed(pattern)` waits for a match in stdout. `env` adds to this process's; the rest goes to `spawn`.
 */
function launch(command, args, {env, input = '', cwd = tempFolder(), ...options} = {}) {
  const child = spawn(command, args, {cwd, env: {...process.env, ...env}, ...options});
  const output = {stdout: '', stderr: ''};
  for (const name of Object.keys(output)) {
    child[name].setEncoding('utf8').on('data', text => (output[name] += text));
  }
  child.stdin.on('error', () => {}).end(input);
  const ended = once(child, 'close').then(([code, signal]) => ({code, signal, ...output}));
  afterTest(() => child.kill());

  async function printed(pattern) {
    while (!pattern.test(output.stdout)) {
      const result = await Promise.race([once(child.stdout, 'data').then(() => undefined), ended]);
      if (result) throw new Error(`Ended without printing ${pattern}: ${JSON.stringify(result)}`);
    }
    return output.stdout.match(pattern);
  }
  return {child, ended, printed};
}

const launchHcp = (args, options) => launch(process.execPath, [HCP, ...args], options);
const hcp = (args, options) => launchHcp(args, options).ended;

/** Node's arguments for a piece of JavaScript. Optimising fetch's WebAssembly would cost more than all else. */
const evaluating = source => ['--liftoff-only', '-e', source];

/** The tail of an `hcp run` command line that runs a piece of JavaScript. */
const nodeScript = (source, ...args) => ['--', process.execPath, ...evaluating(source), '--', ...args];

/** The same, for a client that prints the status and body of each URL. */
const fetching = (...urls) =>
  nodeScript(
    `(async () => {
      for (const url of process.argv.slice(1)) {
        const response = await fetch(url);
        console.log(response.status, await response.text());
      }
    })()`,
    ...urls,
  );

/** A temp folder holding `{relative path: content}`; an object as content is written as JSON. */
function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(folder, name);
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    fs.mkdirSync(path.dirname(file), {recursive: true});
    fs.writeFileSync(file, isRaw ? content : JSON.stringify(content));
  }
  return folder;
}

module.exports = {launch, launchHcp, hcp, evaluating, nodeScript, fetching, folderWith};
