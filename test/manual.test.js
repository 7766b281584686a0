const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {hcp} = require('./support/cli');
const {PAGES, ROOT, blocksOf, proseOf} = require('./support/manual');

const linksOf = page => [...proseOf(page).matchAll(/\]\(([^)]+)\)/g)].map(([, target]) => target);
const anchorsOf = page =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

describe('the manual', () => {
  it('has no link that leads nowhere', () => {
    const broken = PAGES.flatMap(page =>
      linksOf(page)
        .filter(link => {
          const [file, anchor] = link.split('#');
          const target = file ? path.join(path.dirname(page), file) : page;
          return !fs.existsSync(path.join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
        })
        .map(link => `${page}: ${link}`),
    );
    assert.deepEqual(broken, []);
  });

  it('has every page in the README', () => {
    const listed = linksOf('README.md');
    assert.deepEqual(
      PAGES.filter(page => !listed.includes(page)),
      ['README.md'],
    );
  });

  it('troubleshoots only messages that the source has', () => {
    const source = fs
      .readdirSync(path.join(ROOT, 'src'), {recursive: true})
      .filter(name => name.endsWith('.ts'))
      .map(name => fs.readFileSync(path.join(ROOT, 'src', name), 'utf8'))
      .join('');
    const quoted = [...proseOf('docs/troubleshooting.md').matchAll(/^(?:###|\|) `(.*?)`/gm)];
    assert.ok(quoted.length > 30);
    const pieces = quoted.flatMap(([, message]) => message.split('…').map(piece => piece.trim()));
    assert.deepEqual(
      pieces.filter(piece => !source.includes(piece)),
      [],
    );
  });

  it('gives hcp only commands and flags that it has', async () => {
    const scripts = PAGES.flatMap(blocksOf).filter(({language}) => ['sh', 'yaml'].includes(language));
    const calls = scripts.flatMap(({code}) => [...code.matchAll(/\bhcp ([a-z-]+)(.*?)(?: -- | #|\)|$)/gm)]);
    for (const command of new Set(calls.map(([, name]) => name))) {
      const {stdout} = await hcp([command, '--help']);
      assert.match(stdout, new RegExp(`^Usage: hcp ${command} `));
      const flags = calls.flatMap(([, name, rest]) => (name === command && rest.match(/--[a-z-]+/g)) || []);
      for (const flag of flags) assert.ok(stdout.includes(`${flag} `), `hcp ${command} ${flag}`);
    }
  });
});
