/** The cookies of one host. It goes by Path and Expires, which is all that the provider sets. */
class CookieJar {
  #cookies = new Map();

  store(response) {
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      const path = /;\s*path=([^;]+)/i.exec(line)?.[1] ?? '/';
      const expires = /;\s*expires=([^;]+)/i.exec(line)?.[1];
      this.#cookies.set(`${name} ${path}`, {
        name,
        value,
        path,
        end: expires ? Date.parse(expires) : Infinity,
      });
    }
  }

  /** The cookies that a browser would send to `url` now. */
  cookiesFor({pathname}) {
    const covers = path => path === '/' || `${pathname}/`.startsWith(`${path}/`);
    return [...this.#cookies.values()].filter(({path, end}) => covers(path) && end > Date.now());
  }
}

module.exports = {CookieJar};
