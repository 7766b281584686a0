// Runs after tsc. Node takes longer to find and open the modules that every replay needs than to run them,
// so they are joined into dist/core.js, where all other code then finds them. Each leaves a file that forwards there.
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');

const SOURCE = path.join(__dirname, '..', 'src');
const DIST = path.join(__dirname, '..', 'dist');
const LOADER = path.join(DIST, 'support/core-loader.js');

/** As `require` takes it, from one folder to a module. */
const specifier = (from, to) => `./${path.relative(from, to).replaceAll(path.sep, '/')}`;

/** A joined module must still find the files beside it. */
const keepFolders = {
  name: 'keep folders',
  setup: build =>
    build.onLoad({filter: /\.ts$/}, ({path: file}) => ({
      contents: fs
        .readFileSync(file, 'utf8')
        .replaceAll('__dirname', `(__dirname + '/${specifier(SOURCE, path.dirname(file))}')`),
      loader: 'ts',
    })),
};

const bundle = (contents, options) =>
  esbuild.build({
    stdin: contents && {contents, resolveDir: SOURCE},
    banner: {js: "'use strict';"},
    absWorkingDir: SOURCE,
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    plugins: [keepFolders],
    ...options,
  });

/** esbuild would copy all of a built-in module's exports at each import of it. */
async function writeBundle(contents, outfile, options) {
  const [{text}] = (await bundle(contents, {write: false, ...options})).outputFiles;
  const lean = text.replace(/__toESM\((require\("node:[^"]+"\))\)/g, '{__proto__: $1, default: $1}');
  fs.writeFileSync(outfile, lean);
}

const joinedModule = (file, name) =>
  `require('${specifier(path.dirname(file), LOADER)}').joinedModule('${name}')`;

/** Spares each of the other modules the way through the files that forward. */
function linkToCore(modules) {
  for (const name of fs.readdirSync(DIST, {recursive: true}).filter(name => name.endsWith('.js'))) {
    const file = path.join(DIST, name);
    const linked = (call, id) => {
      const target = specifier(DIST, path.resolve(path.dirname(file), id)).slice('./'.length);
      const joined = [target, `${target}/index`].find(one => modules.includes(one));
      return joined ? joinedModule(file, joined) : call;
    };
    fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(/require\("(\.[^"]*)"\)/g, linked));
  }
}

/** The modules that loading `entry` loads at once. */
async function modulesBehind(entry) {
  const {metafile} = await bundle(`export * from './${entry}';`, {write: false, metafile: true});
  return Object.keys(metafile.inputs)
    .filter(file => file.endsWith('.ts') && file !== `${entry}.ts`)
    .map(file => file.slice(0, -'.ts'.length));
}

/** By module: the names of the values that it exports. */
async function exportsOf(modules) {
  const entryPoints = modules.map(name => ({in: `${name}.ts`, out: name}));
  const options = {entryPoints, outdir: '.', format: 'esm', write: false, metafile: true};
  const {metafile} = await bundle(undefined, {...options, bundle: false, packages: undefined, plugins: []});
  return Object.fromEntries(modules.map(name => [name, metafile.outputs[`${name}.js`].exports]));
}

async function main() {
  // Every child process loads these, and must not pay for the core. So they are joined apart from it, and
  // the core has a second copy of those it needs: they may hold no state that the two would have to share.
  const preloaded = await modulesBehind('intercept/preload');
  const modules = (await modulesBehind('index')).filter(name => !preloaded.includes(name));
  const names = await exportsOf(modules);
  const alias = (i, name) => `module${i}_${name}`;
  const imports = modules.map(
    (file, i) => `import {${names[file].map(name => `${name} as ${alias(i, name)}`)}} from './${file}';`,
  );
  // Functions, as most are never asked for.
  const table = modules.map(
    (file, i) => `'${file}': () => ({${names[file].map(name => `${name}: ${alias(i, name)}`)}})`,
  );
  linkToCore(modules);
  await writeBundle(`${imports.join('\n')}\nexport const modules = {${table.join()}};`, `${DIST}/core.js`);
  await writeBundle(`export * from './intercept/intercept';`, `${DIST}/intercept/intercept.js`, {
    plugins: [],
  });
  for (const name of modules) {
    const file = path.join(DIST, `${name}.js`);
    fs.writeFileSync(file, `module.exports = ${joinedModule(file, name)};\n`);
  }
}

main();
