const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const FENCED = /^( *)```(\w*)\n([^]*?)^\1```$/gm;

const PAGES = ['README.md', ...fs.readdirSync(path.join(ROOT, 'docs')).map(name => `docs/${name}`)].filter(
  name => name.endsWith('.md'),
);

const textOf = page => fs.readFileSync(path.join(ROOT, page), 'utf8');
const proseOf = page => textOf(page).replace(FENCED, '');

/** A page's code blocks. One whose first line is a comment with a file's name has that as `file`. */
function blocksOf(page) {
  const text = textOf(page);
  return [...text.matchAll(FENCED)].map(({2: language, 3: code, index}) => ({
    place: `${page}:${text.slice(0, index).split('\n').length}`,
    language,
    code,
    file: /^(?:\/\/|#) ([\w./-]+\.\w+)\n/.exec(code)?.[1],
  }));
}

module.exports = {PAGES, ROOT, blocksOf, proseOf};
