// Sends the requests in a JSON file and prints the answers. Arguments: axios or fetch, then the file.
const fs = require('node:fs');

const clients = {
  async axios({method, url, headers, body, follow}) {
    const response = await require('axios').request({
      method,
      url,
      headers,
      data: body,
      maxRedirects: follow ? 5 : 0,
      responseType: 'arraybuffer',
      validateStatus: null,
    });
    const pairs = [...response.headers].flatMap(([name, values]) =>
      [values].flat().map(value => [name, value]),
    );
    return {status: response.status, headers: pairs, body: response.data};
  },
  async fetch({url, follow, ...init}) {
    const response = await fetch(url, {...init, redirect: follow ? 'follow' : 'manual'});
    return {status: response.status, headers: [...response.headers], body: await response.arrayBuffer()};
  },
};

async function main(client, file) {
  const answers = [];
  for (const request of JSON.parse(fs.readFileSync(file, 'utf8'))) {
    const answer = await clients[client]({
      ...request,
      body: request.body && Buffer.from(request.body, 'base64'),
    });
    answers.push({...answer, body: Buffer.from(answer.body).toString('base64')});
  }
  console.log(JSON.stringify(answers));
}

main(...process.argv.slice(2));
