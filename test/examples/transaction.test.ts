import { expect } from 'chai';
import { node, success } from './program';

describe('the example', () => {
  it('transaction shows its server nothing of the try that rolls back', async () => {
    expect(await node('examples/transaction.mjs').ended).to.eql(
      success(
        'client: rolling back: out of stock',
        'server: the order came back',
        'server: invoice for order 17',
        'server: shipment for order 17',
        'server: the order is done',
        'client: committed',
      ),
    );
  });
});
