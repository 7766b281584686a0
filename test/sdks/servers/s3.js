const http = require('node:http');
const S3rver = require('s3rver');
const {tempFolder} = require('../../support/files');

module.exports = () => http.createServer(new S3rver({directory: tempFolder(), silent: true}).callback());
