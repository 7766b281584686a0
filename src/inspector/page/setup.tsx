import {quoted} from '../../support/shell-word';
import type {Setup} from '../protocol';
import {urlOf, useLoaded} from './api';

export function SetupView() {
  const setup = useLoaded<Setup>('setup', '');
  if (!setup) return null;
  const {url, mode, caPath, spki} = setup;
  const {hostname, port} = new URL(url);
  const ca = quoted(caPath);
  const variables = `HTTP_PROXY=${url} HTTPS_PROXY=${url}`;
  const recipes = {
    'Any command':
      'hcp run -- COMMAND   # with a proxy of its own; or load the variables that hcp start prints',
    'Node, in the process of the proxy': 'proxy.intercept();',
    curl: `curl --proxy ${url} --cacert ${ca} URL`,
    'Python, Go': `${variables} SSL_CERT_FILE=${ca} REQUESTS_CA_BUNDLE=${ca} COMMAND`,
    git: `git -c http.proxy=${url} -c http.sslCAInfo=${ca} clone URL`,
    Java: `keytool -importcert -file ${ca} -keystore hcp.p12 -storepass changeit\njava -Dhttps.proxyHost=${hostname} -Dhttps.proxyPort=${port} -Djavax.net.ssl.trustStore=hcp.p12 -Djavax.net.ssl.trustStorePassword=changeit ...`,
    Chromium: `chromium --user-data-dir="$(mktemp -d)" --proxy-server=${url} --ignore-certificate-errors-spki-list=${spki}`,
  };
  return (
    <article>
      <h2>
        The proxy listens on {url}, in {mode} mode
      </h2>
      <p>
        For HTTPS, a client must trust its certificate.{' '}
        <a href={urlOf('ca')} download="hcp-ca.crt">
          Download the CA certificate
        </a>
      </p>
      {Object.entries(recipes).flatMap(([client, text]) => [<h3>{client}</h3>, <pre>{text}</pre>])}
    </article>
  );
}
