const {Client} = require('@modelcontextprotocol/sdk/client/index.js');
const {StreamableHTTPClientTransport} = require('@modelcontextprotocol/sdk/client/streamableHttp.js');
const {scenario} = require('./support/four-runs');

// The SDK's own limit is a minute, which would hide a lost answer behind the test's time-out.
const LIMIT = {timeout: 10_000};

/** Opens a session, or resumes the one given. Counts read "this session's of all sessions'". */
async function connect(url, {sessionId, protocolVersion} = {}) {
  let noteOpen;
  const streamOpened = new Promise(resolve => (noteOpen = resolve));
  const transport = new StreamableHTTPClientTransport(new URL(`${url}/mcp`), {
    sessionId,
    fetch: (address, init) => fetch(address, init).finally(() => init?.method === 'GET' && noteOpen()),
    requestInit: {headers: {authorization: 'Bearer made-up-token'}},
  });
  if (protocolVersion) transport.setProtocolVersion(protocolVersion);
  const client = new Client({name: 'suite', version: '1.0.0'});
  await client.connect(transport, LIMIT);
  // The SDK does not wait for a new session's stream. One that several writes overtake gets a warning on replay.
  if (!sessionId) await streamOpened;
  return {
    client,
    transport,
    call: async name => (await client.callTool({name, arguments: {}}, undefined, LIMIT)).content[0].text,
    read: async () => (await client.readResource({uri: 'counter://counts'}, LIMIT)).contents[0].text,
  };
}

scenario('MCP: the same calls in two sessions', {
  server: 'mcp',
  async program({url}) {
    // JSON-RPC ids start again with each client, so the second sends the same bodies as the first.
    const sessions = [];
    const ids = [];
    while (sessions.length < 2) {
      const {client, transport, call, read} = await connect(url);
      try {
        const tools = (await client.listTools({}, LIMIT)).tools.map(({name}) => name);
        const counts = [await read(), await call('increment'), await call('increment'), await read()];
        sessions.push({tools, counts});
        ids.push(transport.sessionId);
        await transport.terminateSession();
      } finally {
        await client.close();
      }
    }
    return {sessions, distinctIds: new Set(ids).size, madeUp: {ids}};
  },
  expected: {
    sessions: [
      {tools: ['increment', 'hang-up-and-increment'], counts: ['0 of 0', '1 of 1', '2 of 2', '2 of 2']},
      {tools: ['increment', 'hang-up-and-increment'], counts: ['0 of 2', '1 of 3', '2 of 4', '2 of 4']},
    ],
    distinctIds: 2,
  },
});

scenario('MCP: a resumed stream, then a resumed session', {
  server: 'mcp',
  async program({url}) {
    const first = await connect(url);
    const {sessionId, protocolVersion} = first.transport;
    const before = [];
    try {
      // The second answer comes on a new GET with Last-Event-ID, while the session's own GET is still open.
      before.push(
        await first.call('increment'),
        await first.call('hang-up-and-increment'),
        await first.read(),
      );
    } finally {
      await first.client.close();
    }

    const second = await connect(url, {sessionId, protocolVersion});
    try {
      // The first increment has the same id, body and session as the first client's.
      const after = [await second.read(), await second.call('increment'), await second.read()];
      await second.transport.terminateSession();
      return {before, after, madeUp: {sessionId}};
    } finally {
      await second.client.close();
    }
  },
  expected: {before: ['1 of 1', '2 of 2', '2 of 2'], after: ['2 of 2', '3 of 3', '3 of 3']},
});
