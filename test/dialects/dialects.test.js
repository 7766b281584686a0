const assert = require('node:assert/strict');
const {meaningOfCall} = require('../../dist/dialects');
const {HeaderList} = require('../../dist/message/headers');

const call = ({method = 'POST', path = '/', query = '', headers = {}, body = ''}) => ({
  method,
  path,
  query,
  headers: HeaderList.from(Object.entries(headers)),
  body: typeof body === 'string' ? body : JSON.stringify(body),
});

const graphql = (query, operationName) => ({body: {query, operationName}});
const rpc = method => ({jsonrpc: '2.0', id: 1, method});
const target = action => ({headers: {'X-Amz-Target': `Db_2012.${action}`}});
const TWO = 'query A { a } mutation B { b }';

const CALLS = {
  read: [
    {method: 'GET'},
    {method: 'PROPFIND'},
    {headers: {'X-HTTP-Method-Override': 'get'}},
    graphql('{ a }'),
    graphql('# mutation\nquery Q($f: F = {a: "mutation {"}) { mutation { id } } fragment P on T { a }'),
    graphql(TWO, 'A'),
    {headers: {'Content-Type': 'application/graphql'}, body: 'query { a }'},
    {body: [{query: '{ a }'}, {query: '{ b }'}]},
    ...['eth_call', 'eth_getBalance', 'tools/list', 'resources/read', 'user.get'].map(method => ({
      body: rpc(method),
    })),
    ...['GetItem', 'BatchGetItem', 'Scan', 'DescribeTable'].map(target),
    {body: 'Action=ListQueues&Version=2012-11-05'},
    {headers: {SOAPAction: '"http://shop.test/IShop/GetOrder"'}},
    {body: '<?xml version="1.0"?><s:Envelope xmlns:s="x"><s:Body><m:listItems/></s:Body></s:Envelope>'},
    {body: '<methodCall><methodName>wp.getPosts</methodName></methodCall>'},
    {path: '/shop.Shop/ListItems', headers: {'Content-Type': 'application/grpc'}},
    {path: '/a.git/git-upload-pack'},
  ],
  write: [
    {method: 'DELETE'},
    {headers: {'Idempotency-Key': '1'}},
    {method: 'GET', headers: {'X-HTTP-Method-Override': 'DELETE'}},
    graphql('fragment P on T { a } mutation { add { ...P } }'),
    graphql(TWO, 'B'),
    graphql(TWO),
    {method: 'GET', query: 'query=mutation%7Badd%7D'},
    {body: {operationName: 'A', extensions: {persistedQuery: {sha256Hash: 'ab'}}}},
    {body: [{query: '{ a }'}, {query: 'mutation { b }'}]},
    ...['eth_sendTransaction', 'eth_getFilterChanges', 'tools/call', 'listen'].map(method => ({
      body: rpc(method),
    })),
    {body: [rpc('eth_call'), rpc('evm_mine')]},
    {body: {jsonrpc: '2.0', id: 1, result: {}}},
    ...['PutItem', 'GetOrCreateItem', 'GetNextId', 'ReceiveMessage'].map(target),
    {method: 'GET', query: 'Action=CreateQueue&Version=2012-11-05'},
    {headers: {SOAPAction: '""'}, body: '<Envelope><Body><Add/></Body></Envelope>'},
    {path: '/a.git/git-receive-pack'},
    {body: 'grant_type=client_credentials'},
  ],
  'plain POST': [
    {},
    {body: {query: 'mutation of genes'}},
    {body: {query: {match_all: {}}}},
    {body: {method: 'card', params: {}}},
    {body: {messages: [{content: '{"query": "{ a }", "jsonrpc": 1}'}]}},
    {body: '{"query": '},
    {body: 'Action=GetUp'},
  ],
};

describe('dialects', () => {
  for (const [kind, calls] of Object.entries(CALLS)) {
    it(`know a ${kind}`, () => {
      for (const one of calls) assert.equal(meaningOfCall(call(one)).kind, kind, JSON.stringify(one));
    });
  }
});
