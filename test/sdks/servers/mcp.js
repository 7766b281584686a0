const {randomUUID} = require('node:crypto');
const http = require('node:http');
const {McpServer} = require('@modelcontextprotocol/sdk/server/mcp.js');
const {StreamableHTTPServerTransport} = require('@modelcontextprotocol/sdk/server/streamableHttp.js');

/** Lets a client resume a stream with Last-Event-ID. */
function createEventStore() {
  const events = [];
  return {
    async storeEvent(streamId, message) {
      const id = randomUUID();
      events.push({id, streamId, message});
      return id;
    },
    async replayEventsAfter(lastId, {send}) {
      const [last, ...later] = events.slice(events.findIndex(({id}) => id === lastId));
      for (const {id, streamId, message} of later) if (streamId === last.streamId) await send(id, message);
      return last.streamId;
    },
  };
}

const text = value => ({content: [{type: 'text', text: value}]});

module.exports = () => {
  const sessions = new Map();
  let total = 0;

  async function openSession() {
    let own = 0;
    const counts = () => `${own} of ${total}`;
    const increment = () => {
      own++;
      total++;
      return text(counts());
    };
    const server = new McpServer({name: 'counter', version: '1.0.0'});
    server.registerTool('increment', {}, increment);
    server.registerTool('hang-up-and-increment', {}, ({closeSSEStream}) => {
      closeSSEStream();
      return increment();
    });
    server.registerResource('counts', 'counter://counts', {}, uri => ({
      contents: [{uri: uri.href, text: counts()}],
    }));

    const transport = new StreamableHTTPServerTransport({
      sessionIdGenerator: randomUUID,
      eventStore: createEventStore(),
      retryInterval: 100,
      onsessioninitialized: id => void sessions.set(id, transport),
      onsessionclosed: id => void sessions.delete(id),
    });
    await server.connect(transport);
    return transport;
  }

  return http.createServer(async (req, res) => {
    const id = req.headers['mcp-session-id'];
    const transport = id ? sessions.get(id) : await openSession();
    if (transport) await transport.handleRequest(req, res);
    else res.writeHead(404).end('No such session');
  });
};
