import type {Socket} from 'node:net';
import {HEAD_LIMITS} from '../message/head-limits';
import {errorResponse, http1HeadOf, type ProxyResponse} from '../message/response';
import {debugChannel} from '../support/debug';
import {codeOf, isParseError} from '../support/errors';
import {answerUnderWay, parseFaultOf} from '../support/internals/http1-server';
import {clearTimeout, setTimeout} from '../support/timers';

/** How long a refused client may go on sending. Closing on unread bytes would reset the answer away. */
const LINGER_MS = 2000;

const debug = debugChannel('listeners');

const refused = new WeakSet<Socket>();

export function headTooLarge(): ProxyResponse {
  const text =
    `The request's URL and headers are over the proxy's limit of ${HEAD_LIMITS}. ` +
    'Send fewer or smaller cookies and headers, or move the data into the body.\n';
  return {...errorResponse('limit', text), status: 431, statusText: 'Request Header Fields Too Large'};
}

function answerTo(error: Error): ProxyResponse {
  const because = (text: string): ProxyResponse => errorResponse('request', `${text}\n`);
  switch (codeOf(error)) {
    case 'HPE_HEADER_OVERFLOW':
      return headTooLarge();
    case 'HPE_INVALID_URL':
      return because(
        `The request's URL is not valid: ${parseFaultOf(error)}. Percent-encode spaces, control characters and bytes beyond ASCII.`,
      );
    case 'HPE_INVALID_METHOD':
      return because(
        `The request is not valid HTTP/1.1: ${parseFaultOf(error)}. This port takes HTTP, TLS and SOCKS5. ` +
          'A method that Node does not know must be in capitals, and must not be pipelined.',
      );
    case 'HPE_INVALID_EOF_STATE':
      return because(
        'The connection ended in mid-request. Check the empty line after the headers, and the length of the body.',
      );
    default:
      return because(
        `The request is not valid HTTP/1.1: ${parseFaultOf(error)}. This port takes HTTP, TLS and SOCKS5.`,
      );
  }
}

/** Takes the place of Node's own answers to what it cannot parse, which have no body. */
export function refuseUnreadable(error: Error, socket: Socket): void {
  if (!isParseError(error)) return void socket.destroy();
  // The parser fails again on every further piece.
  if (refused.has(socket)) return;
  refused.add(socket);
  debug?.('refused what is not valid HTTP/1.1: %s', codeOf(error));
  sendInTurn(socket, answerTo(error));
}

function sendInTurn(socket: Socket, response: ProxyResponse): void {
  const earlier = answerUnderWay(socket);
  if (earlier?.req.complete) return void earlier.once('finish', () => sendInTurn(socket, response));
  if (earlier?.headersSent) return void socket.destroy();
  if (!socket.writable) return;
  response.headers.append('Connection', 'close');
  socket.write(http1HeadOf(response));
  const timer = setTimeout(() => socket.destroy(), LINGER_MS);
  socket.once('close', () => clearTimeout(timer));
  socket.end(response.body as Buffer).resume();
}
