const assert = require('node:assert/strict');
const {createHash, X509Certificate} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {loadOrCreateCa} = require('../../..');
const {folderWith, hcp, launch} = require('../../support/cli');
const {tempFolder} = require('../../support/files');

describe('hcp ca', () => {
  it('prints the path, PEM and SPKI hash of one certificate, and nothing else', async () => {
    const cwd = tempFolder();
    const print = async (...flags) => (await hcp(['ca', ...flags], {cwd})).stdout;
    const pem = fs.readFileSync((await print()).trimEnd(), 'utf8');
    const publicKey = new X509Certificate(pem).publicKey.export({type: 'spki', format: 'der'});

    assert.equal(await print('--pem'), `${pem.trimEnd()}\n`);
    assert.equal(await print('--spki'), `${createHash('sha256').update(publicKey).digest('base64')}\n`);
    assert.deepEqual(fs.readdirSync(cwd), []);
  });

  it('explains a CA folder that cannot be made', async () => {
    const cwd = folderWith({'hcp.config.json': {caPath: 'file/ca'}, file: ''});
    const {code, stderr} = await hcp(['ca'], {cwd});
    assert.equal(code, 1);
    assert.match(stderr, /^hcp: cannot use the CA: .*file.*\n$/);
  });
});

const describeOnPosix = process.platform === 'win32' ? describe.skip : describe;

describeOnPosix('the steps of hcp ca --trust', () => {
  /** Runs a system's steps in a shell, with stand-ins for the tools. Gives each call's arguments. */
  async function follow(system, env) {
    const {stdout} = await hcp(['ca', '--trust'], {env});
    const [, steps] = new RegExp(`^${system} +(.*(\\n .*)*)`, 'm').exec(stdout);
    const standIns = ['sudo', 'security', 'certutil'].map(name => `${name}() { printf '%s\\t' "$@"; echo; }`);
    const shell = await launch('sh', ['-ec', [...standIns, steps].join('\n')], {env}).ended;
    assert.deepEqual([shell.code, shell.stderr], [0, '']);
    return shell.stdout
      .split('\t\n')
      .slice(0, -1)
      .map(call => call.split('\t'));
  }

  function oddHome() {
    const HOME = path.join(tempFolder(), 'it\'s "$odd" `here`');
    fs.mkdirSync(HOME);
    return {HOME, XDG_STATE_HOME: path.join(HOME, 'state'), XDG_DATA_HOME: ''};
  }

  for (const system of ['Debian, Ubuntu', 'Fedora, Arch', 'Chromium, Linux', 'macOS']) {
    it(`name the certificate whatever its path holds: ${system}`, async () => {
      const env = oddHome();
      const words = (await follow(system, env)).flat();
      assert.ok(words.includes((await hcp(['ca'], {env})).stdout.trimEnd()), words.join(' '));
    });
  }

  for (const [situation, folders, expected, dataHome] of [
    ['has never run', [], '.pki/nssdb'],
    ['is recent', ['.local/share/pki/nssdb'], '.local/share/pki/nssdb'],
    ['follows XDG_DATA_HOME', ['data/pki/nssdb'], 'data/pki/nssdb', 'data'],
    ['has both', ['.pki/nssdb', '.local/share/pki/nssdb'], '.pki/nssdb'],
  ]) {
    it(`use the database of a Chromium that ${situation}`, async () => {
      const env = oddHome();
      const inHome = name => path.join(env.HOME, name);
      if (dataHome) env.XDG_DATA_HOME = inHome(dataHome);
      for (const folder of folders) fs.mkdirSync(inHome(folder), {recursive: true});

      for (const call of await follow('Chromium, Linux', env))
        assert.equal(call[1], `sql:${inHome(expected)}`);
      assert.ok(fs.existsSync(inHome(expected)));
      assert.equal(fs.existsSync(inHome('.pki')), expected === '.pki/nssdb');
    });
  }

  it('replace an earlier CA', async () => {
    const env = oddHome();
    assert.deepEqual(
      (await follow('Chromium, Linux', env)).map(call => call[2]),
      ['-D', '-A'],
    );
    assert.deepEqual((await follow('Debian, Ubuntu', env)).at(-1), ['update-ca-certificates', '--fresh']);
  });
});

describe('the CA', () => {
  it('is exported, regenerated and explained by hcp ca', async () => {
    const cwd = folderWith({'hcp.config.json': {caPath: 'ca'}});
    await hcp(['ca', '--export', 'old.crt'], {cwd});
    const old = fs.readFileSync(path.join(cwd, 'old.crt'), 'utf8');
    assert.equal(old, loadOrCreateCa(path.join(cwd, 'ca')).cert);
    assert.match((await hcp(['ca', '--regenerate', '--trust'], {cwd})).stdout, /Debian[^]*macOS[^]*Windows/);
    assert.notEqual(loadOrCreateCa(path.join(cwd, 'ca')).cert, old);
  });
});
