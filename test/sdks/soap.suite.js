const soap = require('soap');
const {scenario} = require('./support/four-runs');

scenario('soap: one list around repeated writes and a fault', {
  server: 'soap',
  async program({url}) {
    // Without disableCache, only the first run would ask for the WSDL.
    const client = await soap.createClientAsync(`${url}/stock?wsdl`, {
      endpoint: `${url}/stock`,
      disableCache: true,
    });
    client.setSecurity(new soap.BasicAuthSecurity('clerk', 'made-up-password'));
    const list = async () => (await client.ListItemsAsync(null))[0].names;
    const add = async name => Number((await client.AddItemAsync({name}))[0].count);
    const remove = name =>
      client.RemoveItemAsync({name}).then(
        ([{count}]) => Number(count),
        error => error.root?.Envelope.Body.Fault.faultstring ?? error.message,
      );

    const lists = [await list()];
    const removed = [await remove('bolt')];
    const added = [await add('bolt')];
    lists.push(await list());
    added.push(await add('nut'), await add('nut'));
    lists.push(await list());
    removed.push(await remove('bolt'));
    lists.push(await list());
    return {added, removed, lists};
  },
  expected: {
    added: [1, 2, 3],
    removed: ['No bolt in stock', 2],
    lists: ['[]', '[bolt]', '[bolt, nut, nut]', '[nut, nut]'],
  },
});
