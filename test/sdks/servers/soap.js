const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const soap = require('soap');

/** Without `authenticate`, which gets a request's WS-Security header, everyone is let in. */
module.exports = authenticate => {
  const items = [];
  const StockPort = {
    ListItems: () => ({names: `[${items.join(', ')}]`}),
    AddItem: ({name}) => ({count: items.push(name)}),
    RemoveItem({name}) {
      if (!items.includes(name)) {
        throw {Fault: {faultcode: 'soap:Client', faultstring: `No ${name} in stock`, statusCode: 500}};
      }
      items.splice(items.indexOf(name), 1);
      return {count: items.length};
    },
  };
  const server = http.createServer((_req, res) => res.writeHead(404).end());
  const wsdl = fs.readFileSync(path.join(__dirname, 'stock.wsdl'), 'utf8');
  return new Promise((resolve, reject) => {
    soap.listen(server, '/stock', {StockService: {StockPort}}, wsdl, (error, service) => {
      if (error) return reject(error);
      service.authenticate = authenticate;
      resolve(server);
    });
  });
};
