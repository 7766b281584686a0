import {textOf} from '../../har/read';
import {bytesOf, type CassetteFormat, fieldsOf, asList, pairsOf} from './interaction';

export const vcrpy: CassetteFormat = {
  itemsOf(document) {
    const items = asList(fieldsOf(document).interactions);
    return items && !('url' in fieldsOf(fieldsOf(items[0]).request)) ? items : undefined;
  },

  read(item) {
    const [request, response] = [item.request, item.response].map(fieldsOf);
    const status = fieldsOf(response.status);
    return {
      method: request.method,
      url: request.uri,
      requestHeaders: pairsOf(request.headers),
      requestBody: bytesOf(request.body ?? ''),
      // The second names are those of old cassettes of httpx.
      status: status.code ?? response.status_code,
      statusText: textOf(status.message),
      httpVersion: response.http_version,
      headers: pairsOf(response.headers),
      body: bytesOf(fieldsOf(response.body).string ?? response.content),
    };
  },
};
