const http = require('node:http');
const {buffer} = require('node:stream/consumers');
const {tempFolder} = require('../../support/files');
const {git} = require('../support/git');

module.exports = async () => {
  const root = tempFolder();
  await git(['init', '--bare', '--initial-branch=main', 'project.git'], {cwd: root});

  return http.createServer(async (req, res) => {
    const {pathname, search} = new URL(req.url, 'http://git.test');
    const output = await git(['http-backend'], {
      cwd: root,
      input: await buffer(req),
      env: {
        GIT_PROJECT_ROOT: root,
        GIT_HTTP_EXPORT_ALL: '1',
        GIT_PROTOCOL: req.headers['git-protocol'],
        // http-backend takes a push only from a known user.
        REMOTE_USER: 'test',
        REQUEST_METHOD: req.method,
        PATH_INFO: pathname,
        QUERY_STRING: search.slice(1),
        CONTENT_TYPE: req.headers['content-type'],
        HTTP_CONTENT_ENCODING: req.headers['content-encoding'],
      },
    });
    const headEnd = output.indexOf('\r\n\r\n');
    for (const line of output.toString('latin1', 0, headEnd).split('\r\n')) {
      const [name, value] = line.split(': ');
      if (name === 'Status') res.statusCode = parseInt(value);
      else res.setHeader(name, value);
    }
    res.end(output.subarray(headEnd + 4));
  });
};
