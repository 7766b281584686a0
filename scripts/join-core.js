// Runs after tsc. Node takes longer to find and open the modules that every replay needs than to run them,
// so they are joined into dist/core.js. Each leaves a file that forwards there, so all code shares one copy.
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');

const SOURCE = path.join(__dirname, '..', 'src');
const DIST = path.join(__dirname, '..', 'dist');

/** As `require` takes it, from one folder to a module. */
const specifier = (from, to) => `./${path.relative(from, to).replaceAll(path.sep, '/')}`;

/** What each child process preloads stays where tsc put it, as does all that the source loads on first use. */
const leaveOut = {
  name: 'leave out',
  setup: build =>
    build.onResolve({filter: /^\./}, ({resolveDir, path: wanted}) => {
      const name = specifier(SOURCE, path.join(resolveDir, wanted));
      return name.startsWith('./intercept/') ? {external: true, path: name} : undefined;
    }),
};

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
    stdin: {contents, resolveDir: SOURCE},
    absWorkingDir: SOURCE,
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    plugins: [leaveOut, keepFolders],
    ...options,
  });

async function main() {
  const {metafile} = await bundle("export * from './index';", {write: false, metafile: true});
  const modules = Object.keys(metafile.inputs)
    .filter(file => file.endsWith('.ts') && file !== 'index.ts')
    .map(file => file.slice(0, -'.ts'.length));
  const imports = modules.map((name, i) => `import * as module${i} from './${name}';`);
  const table = modules.map((name, i) => `'${name}': module${i}`);
  const core = path.join(DIST, 'core.js');
  await bundle(`${imports.join('\n')}\nexport const modules = {${table.join()}};`, {
    outfile: core,
    banner: {js: "'use strict';"},
  });
  for (const name of modules) {
    const file = path.join(DIST, `${name}.js`);
    const from = specifier(path.dirname(file), core);
    fs.writeFileSync(
      file,
      `Object.assign(exports, {__esModule: true}, require('${from}').modules['${name}']);\n`,
    );
  }
}

main();
