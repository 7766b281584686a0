const http = require('node:http');
const {createExpressApp} = require('stripe-stateful-mock');

module.exports = () => http.createServer(createExpressApp());
