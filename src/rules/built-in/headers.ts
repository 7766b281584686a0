import type {Matcher} from '../matcher';
import type {Rule} from '../rule';

/** Lets any page read the responses, with credentials, and answers preflights. */
export const cors = (match: Matcher = '*'): Rule => ({
  name: 'cors',
  match,
  request({method, headers}) {
    const wanted = headers.get('access-control-request-method');
    if (method !== 'OPTIONS' || !wanted) return undefined;
    const allowed = {
      'Access-Control-Allow-Methods': wanted,
      'Access-Control-Allow-Headers': headers.get('access-control-request-headers'),
    };
    return {status: 204, headers: allowed};
  },
  response({headers}, request) {
    const origin = request.headers.get('origin');
    // With credentials, browsers take no wildcard.
    const exposed = [...new Set([...headers].map(([name]) => name))].join(', ');
    headers.set('Access-Control-Allow-Origin', origin ?? '*');
    if (!origin) return;
    headers.set('Access-Control-Allow-Credentials', 'true').append('Vary', 'Origin');
    if (exposed) headers.set('Access-Control-Expose-Headers', exposed);
  },
});

/** Keeps clients from caching, and from asking for a 304. */
export const stripCacheHeaders = (match: Matcher = '*'): Rule => ({
  name: 'stripCacheHeaders',
  match,
  request({method, headers}) {
    if (method === 'GET' || method === 'HEAD') headers.delete('if-none-match').delete('if-modified-since');
  },
  response({headers}) {
    for (const name of ['etag', 'last-modified', 'expires', 'age', 'pragma']) headers.delete(name);
    headers.set('Cache-Control', 'no-store');
  },
});
