const Stripe = require('stripe');
const {scenario} = require('./support/four-runs');

function connect(url, key = 'sk_test_madeUpKeyForThisSuite') {
  const {hostname: host, port} = new URL(url);
  return new Stripe(key, {host, port, protocol: 'http', telemetry: false});
}

scenario('Stripe: two equal creates, then a charge and its refunds', {
  server: 'stripe',
  async program({url}) {
    const stripe = connect(url);
    const listCustomers = async () => (await stripe.customers.list()).data.map(({id}) => id);
    const before = await listCustomers();
    // The SDK gives each of these an Idempotency-Key of its own, and nothing else differs.
    const first = await stripe.customers.create({email: 'ada@example.test'});
    const second = await stripe.customers.create({email: 'ada@example.test'});
    const after = await listCustomers();

    const charge = await stripe.charges.create({amount: 2000, currency: 'usd', source: 'tok_visa'});
    const retrieve = async () => {
      const {amount_refunded: amount, refunded} = await stripe.charges.retrieve(charge.id);
      return {amount, refunded};
    };
    const refundHalf = () => stripe.refunds.create({charge: charge.id, amount: 1000});
    const states = [await retrieve()];
    const refunds = [await refundHalf()];
    states.push(await retrieve());
    refunds.push(await refundHalf());
    states.push(await retrieve());
    const thirdRefund = await refundHalf().catch(error => `${error.statusCode} ${error.type}`);

    return {
      customers: {before: before.length, created: new Set([first.id, second.id]).size, after: after.length},
      states,
      thirdRefund,
      madeUp: {ids: [first, second, charge, ...refunds].map(({id}) => id), after, created: charge.created},
    };
  },
  expected: {
    customers: {before: 0, created: 2, after: 2},
    states: [
      {amount: 0, refunded: false},
      {amount: 1000, refunded: false},
      {amount: 2000, refunded: true},
    ],
    thirdRefund: '400 StripeInvalidRequestError',
  },
});

scenario('Stripe: a good key, a wrong one, and the good one again', {
  server: 'stripe',
  async program({url}) {
    const good = connect(url);
    // The mock takes any key that starts with sk_test_, and no other.
    const wrong = connect(url, 'sk_wrong_madeUpKeyThatIsRefused');
    const {id} = await good.customers.create({email: 'ada@example.test'});
    const answers = [];
    for (const stripe of [good, wrong, good]) {
      const answer = stripe.customers.retrieve(id).then(customer => customer.email);
      answers.push(await answer.catch(error => `${error.statusCode} ${error.type}`));
    }
    return {answers, madeUp: {id}};
  },
  expected: {answers: ['ada@example.test', '401 StripeAuthenticationError', 'ada@example.test']},
});
