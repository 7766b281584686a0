const os = require('node:os');

// Keeps the developer's own profile out, and the SDK away from the instance metadata service.
for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
Object.assign(process.env, {
  AWS_CONFIG_FILE: os.devNull,
  AWS_SHARED_CREDENTIALS_FILE: os.devNull,
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});

/** The status and name of the error that the service answered with, or 'succeeded'. */
const failureOf = call =>
  call.then(
    () => 'succeeded',
    error => `${error.$metadata?.httpStatusCode} ${error.name}`,
  );

module.exports = {failureOf};
