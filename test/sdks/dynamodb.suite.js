const {DynamoDB, waitUntilTableExists} = require('@aws-sdk/client-dynamodb');
const {failureOf} = require('./support/aws');
const {scenario} = require('./support/four-runs');

const TableName = 'accounts';
const Key = {id: {S: 'ada'}};

const connect = endpoint =>
  new DynamoDB({
    endpoint,
    region: 'us-east-1',
    credentials: {accessKeyId: 'AKIAMADEUPMADEUP0000', secretAccessKey: 'made-up-secret-access-key'},
  });

/** Notes each status that the waiter is told. */
function watchPolls(db) {
  const polls = [];
  const watch = next => async args => {
    const result = await next(args);
    if (result.output.Table) polls.push(result.output.Table.TableStatus);
    return result;
  };
  db.middlewareStack.add(watch, {step: 'initialize'});
  return polls;
}

scenario('AWS SDK, DynamoDB: a waiter, then the life of an item', {
  server: 'dynamodb',
  async program({url}) {
    const db = connect(url);
    const polls = watchPolls(db);
    const tables = [(await db.listTables({})).TableNames];
    const {TableDescription} = await db.createTable({
      TableName,
      KeySchema: [{AttributeName: 'id', KeyType: 'HASH'}],
      AttributeDefinitions: [{AttributeName: 'id', AttributeType: 'S'}],
      BillingMode: 'PAY_PER_REQUEST',
    });
    await waitUntilTableExists({client: db, minDelay: 0.2, maxDelay: 0.2, maxWaitTime: 10}, {TableName});
    tables.push((await db.listTables({})).TableNames);

    // GetItem and DeleteItem have equal bodies: only X-Amz-Target tells them apart.
    const get = async () => (await db.getItem({TableName, Key})).Item?.balance.N ?? 'none';
    const remove = () => db.deleteItem({TableName, Key});
    const putIfNew = () =>
      failureOf(
        db.putItem({
          TableName,
          Item: {...Key, balance: {N: '10'}},
          ConditionExpression: 'attribute_not_exists(id)',
        }),
      );
    const addFive = () =>
      db.updateItem({
        TableName,
        Key,
        UpdateExpression: 'ADD balance :amount',
        ExpressionAttributeValues: {':amount': {N: '5'}},
      });

    const balances = [await get()];
    const puts = [await putIfNew()];
    balances.push(await get());
    await addFive();
    balances.push(await get());
    await addFive();
    puts.push(await putIfNew());
    balances.push(await get());
    await remove();
    balances.push(await get());
    puts.push(await putIfNew());
    balances.push(await get());
    db.destroy();

    // How often the waiter polls depends on the server's clock.
    const madeUp = {polls, tableId: TableDescription.TableId, created: TableDescription.CreationDateTime};
    return {tables, statuses: [...new Set(polls)], balances, puts, madeUp};
  },
  expected: {
    tables: [[], ['accounts']],
    statuses: ['CREATING', 'ACTIVE'],
    balances: ['none', '10', '15', '20', 'none', '10'],
    puts: ['succeeded', '400 ConditionalCheckFailedException', 'succeeded'],
  },
});
