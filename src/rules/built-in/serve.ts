import {once} from 'node:events';
import http from 'node:http';
import type {AddressInfo} from 'node:net';
import {parseOrigin} from '../../message/url';
import {Upstream} from '../../upstream/upstream';
import type {Matcher} from '../matcher';
import type {Rule} from '../rule';

/** Answers with Node's own request and response objects, so `listener` may be an Express app. */
export const serve = (
  match: Matcher,
  listener: (request: http.IncomingMessage, response: http.ServerResponse) => unknown,
): Rule => ({
  name: 'serve',
  match,
  async request(request) {
    const server = http.createServer();
    const failure = new Promise<never>((_resolve, reject) => {
      server.on('request', (incoming, outgoing) => {
        outgoing.once('finish', () => incoming.socket.destroySoon());
        new Promise(resolve => resolve(listener(incoming, outgoing))).catch((error: Error) => {
          reject(error);
          outgoing.destroy();
        });
      });
    });
    try {
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const origin = parseOrigin(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
      const sent = new Upstream({upstream: {}, timeout: 0}).send(
        {...request.toRequest(), origin, httpVersion: '1.1', upgrade: undefined},
        request.signal,
      );
      const {status, statusText, headers, body} = await Promise.race([failure, sent]);
      return {status, statusText, headers, body};
    } finally {
      server.close();
    }
  },
});
