// Takes `req` through many argument lists in one process. It sends only what is meant for the test's own server.
const fs = require('node:fs');
const {readWhole} = require('../../dist/message/spool');
const {draftOf} = require('../../dist/req/make-draft');
const {Failure} = require('../../dist/req/failure');
const {readCommandLine} = require('../../dist/req/flags');
const {Output} = require('../../dist/req/output');
const {profileCommand, Profiles} = require('../../dist/req/profiles');
const {requestOf, Transfer} = require('../../dist/req/transfer');

const {origin, lists} = JSON.parse(fs.readFileSync('cases.json', 'utf8'));

async function outcomeOf(args) {
  const commandLine = readCommandLine(args);
  if (commandLine.words[0] === 'profile') {
    await profileCommand(commandLine);
    const profiles = new Profiles();
    return {profiles: [...profiles.all.keys()].filter(name => profiles.get(name))};
  }
  const draft = await draftOf(commandLine);
  const output = new Output(commandLine.flags, text => text);
  const transfer = new Transfer(draft, commandLine.flags);
  const request = requestOf(draft);
  output.head(request.path, request.headers);
  if (request.origin.href !== origin) return {};
  const response = await transfer.send(request);
  await readWhole(response.body);
  const {method, path, headers, body} = request;
  return {status: response.status, sent: {method, path, headers: [...headers], length: body.length}};
}

async function main() {
  const outcomes = [];
  for (const args of lists) {
    outcomes.push(
      await outcomeOf(args).catch(error =>
        error instanceof Failure ? {message: error.message, code: error.exitCode} : {crash: error.stack},
      ),
    );
  }
  fs.writeFileSync('outcomes.json', JSON.stringify(outcomes));
  process.exit();
}

void main();
