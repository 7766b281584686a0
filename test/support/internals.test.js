const assert = require('node:assert/strict');
const {EventEmitter, once} = require('node:events');
const http = require('node:http');
const net = require('node:net');
const {PassThrough} = require('node:stream');
const ws = require('ws');
const agents = require('../../dist/support/internals/agents');
const client = require('../../dist/support/internals/http1-client');
const server = require('../../dist/support/internals/http1-server');
const http2 = require('../../dist/support/internals/http2');
const sockets = require('../../dist/support/internals/sockets');
const {requireFraming} = require('../../dist/support/internals/ws');
const {startProxy} = require('./proxy');

/** Runs `work` while `owner[name]` is `value`. */
function withMember(owner, name, value, work) {
  const original = owner[name];
  owner[name] = value;
  try {
    return work();
  } finally {
    owner[name] = original;
  }
}

function warningsOf(work) {
  const warnings = [];
  withMember(process, 'emitWarning', text => warnings.push(text), work);
  return warnings.join('\n');
}

const namesCauseAndFix = member =>
  new RegExp(`^(Error: )?Node v.* has no .*${member}.*, so .*Update http-caching-proxy.*$`);

describe("Node's and ws's private members", () => {
  it('are all there in this Node and this ws', () => {
    const warnings = warningsOf(() => {
      agents.aroundAgentConnect(connect => connect())();
      agents.beforeAgentRequest(() => {})();
      server.answerHalfClosedClients(http.createServer());
      assert.notEqual(client.exactlyFramedRequests(), http.ClientRequest);
      requireFraming();
    });
    assert.equal(warnings, '');
  });

  describe('give an error when gone:', () => {
    it('createSocket, and intercept() changes nothing', async () => {
      const proxy = await startProxy();
      const [{connect}, {request}] = [net.Socket.prototype, http];
      withMember(http.Agent.prototype, 'createSocket', undefined, () =>
        assert.throws(() => proxy.intercept(), namesCauseAndFix('createSocket')),
      );
      assert.deepEqual([net.Socket.prototype.connect, http.request], [connect, request]);
      proxy.intercept();
      assert.notEqual(http.request, request);
    });

    it('assignSocket', () => {
      assert.throws(() => server.answerLastOn(new net.Socket(), {}), namesCauseAndFix('assignSocket'));
    });

    it('_readableState, unless the end was seen', () => {
      const stream = {push() {}};
      const isWhole = http2.watchForEnd(stream);
      assert.throws(isWhole, namesCauseAndFix('_readableState'));
      stream.push(null);
      assert.equal(isWhole(), true);
    });

    class WithoutParams {
      accept() {}
    }
    for (const [owner, name, value, reported] of [
      [ws, 'Receiver', undefined, 'Receiver'],
      [ws, 'Sender', undefined, 'Sender'],
      [ws.Sender.prototype, 'pong', undefined, 'Sender.prototype.pong'],
      [ws, 'PerMessageDeflate', undefined, 'PerMessageDeflate'],
      [ws, 'PerMessageDeflate', WithoutParams, 'PerMessageDeflate#params'],
      [ws, 'extension', undefined, 'extension'],
    ]) {
      it(`ws's ${reported}`, () => {
        withMember(owner, name, value, () =>
          assert.throws(requireFraming, new RegExp(`"ws" package has no ${reported}.*pin "ws"`)),
        );
      });
    }
  });

  describe('give one warning when gone:', () => {
    const parseError = Object.assign(new Error('Parse Error'), {code: 'HPE_INVALID_CONSTANT'});
    for (const [member, use] of Object.entries({
      addRequest: () =>
        withMember(http.Agent.prototype, 'addRequest', undefined, () =>
          agents.beforeAgentRequest(() => {})(),
        ),
      free: () => agents.closeWhenFreed(new net.Socket()),
      httpAllowHalfOpen: () => server.answerHalfClosedClients({}),
      useChunkedEncodingByDefault: () =>
        withMember(http, 'OutgoingMessage', class {}, () =>
          assert.equal(client.exactlyFramedRequests(), http.ClientRequest),
        ),
      rawPacket: () => assert.equal(client.unparsedBytesOf(parseError), undefined),
    })) {
      it(member, () => {
        assert.match(warningsOf(use), namesCauseAndFix(member));
        assert.equal(warningsOf(use), '');
      });
    }
  });

  describe('have a fallback:', () => {
    it('_httpMessage, by noting the answers in turn', () => {
      const [socket, first, second] = [{}, new EventEmitter(), new EventEmitter()];
      for (const answer of [first, second]) server.noteAnswer(socket, answer);
      for (const answer of [first, second]) {
        assert.equal(server.answerUnderWay(socket), answer);
        answer.emit('finish');
      }
      assert.equal(server.answerUnderWay(socket), undefined);
    });

    it('upgrade, by the option that later Nodes have', () => {
      const isWanted = () => false;
      const options = withMember(http, 'IncomingMessage', class {}, () => server.upgradeOnlyIf(isWanted));
      assert.deepEqual(options, {shouldUpgradeCallback: isWanted});
    });

    it("a parse error's reason, by its message", () => {
      assert.equal(
        server.parseFaultOf(new Error('Parse Error: Invalid method')),
        'Parse Error: Invalid method',
      );
    });

    it("HTTP/2's raw headers, by the parsed ones", () => {
      const raw = http2.rawHeadersOf({':status': 200, 'set-cookie': ['a=1', 'b=2']}, undefined);
      assert.deepEqual(raw, [':status', '200', 'set-cookie', 'a=1', 'set-cookie', 'b=2']);
    });

    it('agentRemove, by closing the socket', async () => {
      const socket = new net.Socket();
      agents.dropFromAgent(socket);
      await once(socket, 'close');
    });

    it('_handle and secureConnecting, by doing nothing', () => {
      const socket = Object.freeze({});
      assert.equal(sockets.hasSentAll(socket), false);
      sockets.hideHandshakeFromAgents(socket);
      sockets.markHandshakeDone(socket);
    });

    it("the 'secure' event, by the first bytes", async () => {
      const socket = new PassThrough();
      let calls = 0;
      sockets.onceHandshakeDone(socket, () => calls++);
      assert.equal(socket.readableFlowing, null);
      socket.end('hello');
      await once(socket.resume(), 'end');
      socket.emit('secure');
      assert.equal(calls, 1);
    });

    it("readableFlowing's setter, by resuming for the first listener", async () => {
      const socket = new PassThrough().pause();
      Object.defineProperty(socket, 'readableFlowing', {get: () => false});
      sockets.forgetPause(socket);
      socket.write('hello');
      assert.equal(socket.isPaused(), true);
      assert.equal(String(await once(socket, 'data')), 'hello');
    });
  });
});
