const {execFile} = require('node:child_process');
const os = require('node:os');
const {promisify} = require('node:util');
const {requireCommand} = require('../../clients/support/tools');

// None of the developer's settings, and fixed names and dates, so that every run makes the same commits.
const ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: os.devNull,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  GIT_AUTHOR_NAME: 'test',
  GIT_AUTHOR_EMAIL: 'test@git.test',
  GIT_AUTHOR_DATE: '2020-01-01T00:00:00Z',
  GIT_COMMITTER_NAME: 'test',
  GIT_COMMITTER_EMAIL: 'test@git.test',
  GIT_COMMITTER_DATE: '2020-01-01T00:00:00Z',
};

/** Resolves with git's output, as a Buffer. */
async function git(args, {cwd, env, input}) {
  const running = promisify(execFile)(requireCommand('git'), args, {
    cwd,
    env: {...ENV, ...env},
    encoding: 'buffer',
  });
  running.child.stdin.on('error', () => {}).end(input);
  return (await running).stdout;
}

module.exports = {git};
