import {proxied} from 'http-caching-proxy/playwright';

const {PORT = '3000', CHROMIUM} = process.env;
const url = `http://127.0.0.1:${PORT}`;

export default {
  fullyParallel: true,
  workers: 2,
  use: {baseURL: url, launchOptions: {executablePath: CHROMIUM}},
  webServer: proxied({command: 'node app.js', url, env: {PORT}}),
};
