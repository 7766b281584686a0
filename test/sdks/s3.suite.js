const {S3} = require('@aws-sdk/client-s3');
const {failureOf} = require('./support/aws');
const {scenario} = require('./support/four-runs');

const Bucket = 'reports';

function connect(endpoint) {
  const s3 = new S3({
    endpoint,
    forcePathStyle: true,
    region: 'us-east-1',
    // The one account that s3rver knows.
    credentials: {accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER'},
  });
  return {
    s3,
    put: (Key, Body, Metadata) => s3.putObject({Bucket, Key, Body, Metadata}),
    get: async Key => (await s3.getObject({Bucket, Key})).Body.transformToString(),
    list: async () => ((await s3.listObjectsV2({Bucket})).Contents ?? []).map(({Key}) => Key),
  };
}

scenario('AWS SDK, S3: the life of a few objects', {
  server: 's3',
  async program({url}) {
    const {s3, put, get, list} = connect(url);
    const bucket = [await failureOf(s3.headBucket({Bucket}))];
    await s3.createBucket({Bucket});
    bucket.push(await failureOf(s3.headBucket({Bucket})));
    const lists = [await list()];

    const overwritten = [];
    for (const body of ['first', 'second', 'first']) {
      await put('a.txt', body);
      overwritten.push(await get('a.txt'));
    }

    // These two uploads differ only in a header, as do the two copies after them.
    const metadata = [];
    for (const state of ['draft', 'final']) {
      await put('b.txt', 'other', {state});
      metadata.push((await s3.headObject({Bucket, Key: 'b.txt'})).Metadata.state);
    }
    const copies = [];
    const copiedAt = [];
    for (const source of ['a.txt', 'b.txt']) {
      const {CopyObjectResult} = await s3.copyObject({
        Bucket,
        Key: 'copy.txt',
        CopySource: `${Bucket}/${source}`,
      });
      copiedAt.push(CopyObjectResult.LastModified);
      copies.push(await get('copy.txt'));
    }
    lists.push(await list());

    await s3.deleteObject({Bucket, Key: 'a.txt'});
    const deleted = await failureOf(get('a.txt'));
    lists.push(await list());
    s3.destroy();
    return {bucket, overwritten, metadata, copies, deleted, lists, madeUp: {copiedAt}};
  },
  expected: {
    bucket: ['404 NotFound', 'succeeded'],
    overwritten: ['first', 'second', 'first'],
    metadata: ['draft', 'final'],
    copies: ['first', 'other'],
    deleted: '404 NoSuchKey',
    lists: [[], ['a.txt', 'b.txt', 'copy.txt'], ['b.txt', 'copy.txt']],
  },
});

scenario('AWS SDK, S3: parallel uploads, of objects and of parts', {
  server: 's3',
  async program({url}) {
    const {s3, put, get, list} = connect(url);
    const keys = ['a', 'b', 'c', 'd'];
    await s3.createBucket({Bucket});
    const lists = [await list()];

    const rounds = [];
    for (const round of [1, 2]) {
      await Promise.all(keys.map(key => put(key, `${key}${round}`)));
      rounds.push(await Promise.all(keys.map(get)));
    }

    const {UploadId} = await s3.createMultipartUpload({Bucket, Key: 'whole'});
    const upload = {Bucket, Key: 'whole', UploadId};
    const Parts = await Promise.all(
      ['one ', 'two ', 'three'].map(async (Body, index) => {
        const {ETag} = await s3.uploadPart({...upload, PartNumber: index + 1, Body});
        return {ETag, PartNumber: index + 1};
      }),
    );
    await s3.completeMultipartUpload({...upload, MultipartUpload: {Parts}});
    const whole = await get('whole');
    lists.push(await list());
    s3.destroy();
    return {rounds, whole, lists, madeUp: {UploadId}};
  },
  expected: {
    rounds: [
      ['a1', 'b1', 'c1', 'd1'],
      ['a2', 'b2', 'c2', 'd2'],
    ],
    whole: 'one two three',
    lists: [[], ['a', 'b', 'c', 'd', 'whole']],
  },
});
