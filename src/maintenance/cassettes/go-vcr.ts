import {textOf} from '../../har/read';
import {bytesOf, type CassetteFormat, fieldsOf, asList, pairsOf} from './interaction';

/** Later versions leave out what is empty. */
export const goVcr: CassetteFormat = {
  itemsOf: document => asList(fieldsOf(document).interactions),

  read(item) {
    const [request, response] = [item.request, item.response].map(fieldsOf);
    const isDecoded = textOf(response.uncompressed) === 'true';
    const isUnsaved = !response.body && Number(response.content_length) > 0;
    return {
      method: request.method,
      url: request.url,
      requestHeaders: pairsOf(request.headers),
      requestBody:
        !request.body && Number(request.content_length) > 0 ? undefined : bytesOf(request.body ?? ''),
      status: response.code,
      statusText: textOf(response.status).replace(/^\d+ ?/, ''),
      httpVersion: response.proto,
      headers: pairsOf(response.headers).filter(({name}) => !isDecoded || !/^content-encoding$/i.test(name)),
      trailers: pairsOf(response.trailer),
      body: isUnsaved ? undefined : bytesOf(response.body ?? ''),
    };
  },
};
