import type {Dialect} from './dialect';

/** S3, Google Cloud Storage, Azure Storage, Swift and Dropbox, which pass arguments in headers. */
export const objectStorage: Dialect = {
  operationHeaders: new RegExp(
    [
      '^x-(amz|goog|ms)-(meta-.+|(copy|rename)-source.*|acl|grant-.+|tag(s|ging)|storage-class|(metadata|tagging)-directive)$',
      '^x-amz-(object-attributes|website-redirect-location)$',
      '^x-goog-upload-(command|offset)$',
      '^x-ms-(range|lease-action|blob-type|access-tier)$',
      '^x-(copy-from|(object|container|account)-meta-.+)$',
      '^dropbox-api-arg$',
    ].join('|'),
  ),
};
