const assert = require('node:assert/strict');
const path = require('node:path');
const {ROOT, startProject, summariesIn} = require('../runners/support');
const {requirePython} = require('./support/tools');

const RUN = [path.join(ROOT, 'dist/cli/main.js'), 'run', '--scope-per-test'];
const CI = {CI: 'true'};

/** It reads the proxy variables once, as conftest.py is loaded. */
const CLIENT = `
import functools, json, urllib.error, urllib.request
opener = urllib.request.build_opener()
def call(path, data=None, headers={}):
    try:
        return json.load(opener.open(urllib.request.Request("http://api.test" + path, data, headers)))
    except urllib.error.HTTPError as error:
        return error.code
login = functools.cache(lambda: call("/login", b""))
def me():
    return call("/me", headers={"Authorization": "Bearer " + login()["access_token"]})
`;
const HEAD = 'import os, pytest\nfrom shop import call, me\n';
const CONFTEST = `
@pytest.fixture(scope="session")
def first():
    yield call("/count")
    call("/count")
`;

describe('hcp run --scope-per-test', () => {
  let python;
  before(() => (python = requirePython('pytest')));

  async function startPytest(tests) {
    const files = Object.entries({'conftest.py': CONFTEST, ...tests}).map(([name, text]) => [
      name,
      HEAD + text,
    ]);
    const project = await startProject({'shop.py': CLIENT, ...Object.fromEntries(files)});
    const pytest = (args = [], env = {}, flags = []) =>
      project.run([...RUN, ...flags, '--', python, '-m', 'pytest', '-q', ...args], env);
    async function passes(...args) {
      const result = await pytest(...args);
      assert.deepEqual([result.code, summariesIn(result.output).length], [0, 1], result.output);
      return result;
    }
    return {...project, pytest, passes};
  }

  const SUITE = {
    'test_one.py': `
@pytest.fixture(scope="module", params=["a"])
def second(first):
    return call("/count")

@pytest.mark.parametrize("n", [1, 2])
def test_counts(n, first, second):
    assert first < second < call("/count")
    assert me() == "ann"

class TestShop:
    @pytest.fixture(scope="class")
    def third(self):
        yield call("/count")
        call("/count")

    def test_counts(self, third):
        assert third < call("/count")
`,
    'test_two.py': `
def test_counts(first):
    assert first < call("/count")
`,
  };

  for (const flags of [[], ['-n', '2']]) {
    it(`gives tests and shared fixtures scopes that replay in any company ${flags.join(' ')}`, async () => {
      const project = await startPytest(SUITE);
      await project.passes(flags);
      assert.deepEqual(project.scopes(), [
        'root-hooks/conftest-py-first-after-all',
        'root-hooks/conftest-py-first-before-all',
        'test-one/second-a-before-all',
        'test-one/test-counts-a-1',
        'test-one/test-counts-a-2',
        'test-one/testshop-test-counts',
        'test-one/testshop-third-after-all',
        'test-one/testshop-third-before-all',
        'test-two/test-counts',
      ]);
      await project.backend.stop();
      await project.passes(['-n', '2', 'test_two.py', 'test_one.py'], CI);
      await project.passes(['test_one.py::test_counts[a-2]'], CI);
    });
  }

  it('fails the very test that missed, in CI, unless a mode is given', async () => {
    const project = await startPytest({
      'test_miss.py': `
def test_swallows(): call("/swallowed")
def test_innocent(): pass
def test_fixture(first): pass
@pytest.mark.xfail
def test_expected(): assert call("/expected") == 0
`,
    });
    const {code, output, calls} = await project.pytest([], {...CI, COLUMNS: '200'});
    assert.deepEqual([code, calls], [1, 0], output);
    assert.match(output, /FAILED \S+test_swallows - .*GET http:\/\/api.test\/swallowed/);
    assert.match(output, /FAILED \S+test_fixture - .*GET http:\/\/api.test\/count/);
    assert.match(output, /FAILED \S+test_expected - .*GET http:\/\/api.test\/expected/);
    assert.match(output, /3 failed, 1 passed, 1 error/);
    assert.equal((await project.passes([], CI, ['--mode', 'auto'])).calls, 4);
  });

  it('keeps the rerun that passed', async () => {
    const project = await startPytest({'test_flaky.py': 'def test_flaky(): assert call("/count") == 2'});
    assert.equal((await project.passes(['--reruns', '1'])).calls, 2);
    await project.backend.stop();
    await project.passes([], CI);
  });

  it('gives a test canned answers and its exchanges', async () => {
    const project = await startPytest({
      'test_proxy.py': `
def test_responds(hcp_proxy):
    assert (hcp_proxy.url, hcp_proxy.mode) == (os.environ["HTTP_PROXY"], "auto")
    hcp_proxy.respond("/count", {"canned": True})
    hcp_proxy.respond({"path": "/bytes"}, b"7")
    hcp_proxy.respond("/down", status=503)
    assert [call("/count"), call("/bytes"), call("/down")] == [{"canned": True}, 7, 503]

def test_waits(hcp_proxy):
    assert call("/count") == 1
    call("/items", b"pen")
    sent = hcp_proxy.wait_for("/items")
    assert (sent.method, sent.body, sent.status, sent.headers["host"]) == ("POST", b"pen", 200, "api.test")
    with pytest.raises(Exception, match="No exchange of this test matched"):
        hcp_proxy.wait_for("/items", timeout=0.05)
`,
    });
    await project.passes();
  });

  it('lets hcp prune go on only after a whole run that passed, and spares what is skipped', async () => {
    const [kept, skipped] = [
      'def test_kept(): call("/count")\n',
      'def test_skipped(first): call("/count")\n',
    ];
    const project = await startPytest({'test_a.py': `${kept}${skipped}def test_gone(): call("/count")`});
    await project.passes();
    const before = project.scopes();
    await project.backend.stop();
    project.write(
      'test_a.py',
      `${HEAD}${kept}@pytest.mark.skip\n${skipped}def test_new(): assert os.environ["OK"]`,
    );
    for (const [args, reason] of [
      [['-k', 'kept'], /left tests out/],
      [['test_a.py::test_kept'], /left tests out/],
      [[], /test_a.py failed/],
    ]) {
      await project.pytest(args, CI);
      assert.match((await project.prune()).stderr, reason);
    }
    await project.passes(['-n', '2'], {...CI, OK: '1'});
    assert.equal((await project.prune()).code, 0);
    assert.deepEqual(
      project.scopes(),
      before.filter(name => name !== 'test-a/test-gone'),
    );
  });

  it('hangs up on a client without the token, and says that the plugin was never loaded', async () => {
    const project = await startProject({
      'guess.py': `
import os, socket
client = socket.create_connection(("127.0.0.1", int(os.environ["HCP_CONTROL"].split(":")[0])))
client.sendall(b"0" * 32 + b'\\n["hello"]\\n')
print("got", client.recv(100))
`,
    });
    const {code, output} = await project.run([...RUN, '--', python, 'guess.py']);
    assert.equal(code, 1);
    assert.match(output, /got b''[^]*never loaded the pytest plugin/);
  });
});
