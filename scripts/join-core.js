// Runs after tsc. Node takes longer to find and open the modules that every replay needs than to run them,
// so they are joined into dist/core.js. Each leaves a file that forwards there, so all code shares one copy.
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');

const SOURCE = path.join(__dirname, '..', 'src');
const DIST = path.join(__dirname, '..', 'dist');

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
  const core = path.join(DIST, 'core.js');
  await bundle(`${imports.join('\n')}\nexport const modules = {${table.join()}};`, {outfile: core});
  await bundle(`export * from './intercept/intercept';`, {
    outfile: path.join(DIST, 'intercept/intercept.js'),
    plugins: [],
  });
  for (const name of modules) {
    const file = path.join(DIST, `${name}.js`);
    const from = specifier(path.dirname(file), core);
    fs.writeFileSync(
      file,
      `Object.assign(exports, {__esModule: true}, require('${from}').modules['${name}']());\n`,
    );
  }
}

main();
