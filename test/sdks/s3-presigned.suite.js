const {GetObjectCommand, PutObjectCommand, S3} = require('@aws-sdk/client-s3');
const {getSignedUrl} = require('@aws-sdk/s3-request-presigner');
const {scenario} = require('./support/four-runs');
require('./support/aws');

const object = {Bucket: 'uploads', Key: 'report.txt'};

scenario('AWS SDK, S3: uploads and downloads through presigned URLs', {
  server: 's3',
  // A signature holds its time in whole seconds, so a quick replay would repeat the recorded URLs.
  ageMs: 1100,
  replays: 20,
  async program({url}) {
    const s3 = new S3({
      endpoint: url,
      forcePathStyle: true,
      region: 'us-east-1',
      // The one account that s3rver knows.
      credentials: {accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER'},
      // Otherwise the URL holds the checksum of an empty body.
      requestChecksumCalculation: 'WHEN_REQUIRED',
    });
    async function send(command, init) {
      const response = await fetch(await getSignedUrl(s3, command, {expiresIn: 60}), init);
      return {status: response.status, text: await response.text()};
    }
    const upload = body => send(new PutObjectCommand(object), {method: 'PUT', body});
    const download = () => send(new GetObjectCommand(object));

    await s3.createBucket({Bucket: object.Bucket});
    const before = (await download()).status;
    const uploads = [];
    const downloads = [];
    for (const body of ['draft', 'final']) {
      uploads.push((await upload(body)).status);
      downloads.push(await download());
    }
    s3.destroy();
    return {before, uploads, downloads};
  },
  expected: {
    before: 404,
    uploads: [200, 200],
    downloads: [
      {status: 200, text: 'draft'},
      {status: 200, text: 'final'},
    ],
  },
});
