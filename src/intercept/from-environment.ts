import {readFileSync} from 'node:fs';
import {isLoopbackItem} from '../support/loopback';
import {interceptProcess} from './intercept';

const {HCP_PROXY_URL: proxyUrl, HCP_PROXY_CA: caFile, HCP_PROXY_LOOPBACK: loopback = ''} = process.env;

if (proxyUrl && caFile) {
  interceptProcess({
    proxyUrl,
    caCert: () => readFileSync(caFile, 'utf8'),
    loopback: loopback === '1' || loopback.split(',').filter(isLoopbackItem),
  });
}
