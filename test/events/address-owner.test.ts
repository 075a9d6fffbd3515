import { expect, it } from 'vitest';
import { getAddressOwner } from '../../src/events/address-owner.ts';

const buildName = (firstName, lastName = null) => ({ firstName, lastName });
const ann = buildName('Ann', 'Lée');
const bo = buildName('Bo', 'Lée');

it.each([
  ['buyer', 'shippingAddress', { customer: ann, shippingAddress: buildName(' LEE', 'ann marie') }],
  ['buyer', 'shippingAddress', { customer: buildName('Ann'), shippingAddress: ann }],
  [
    'buyer',
    'shippingAddress',
    { customer: buildName('山田', '太郎'), shippingAddress: buildName(null, '山田太郎') },
  ],
  ['buyer', 'billingAddress', { customer: null, billingAddress: ann, shippingAddress: bo }],
  ['buyer', 'defaultAddress', { ...buildName(null), defaultAddress: ann }],
  ['other', 'shippingAddress', { customer: ann, shippingAddress: bo }],
  ['other', 'shippingAddress', { customer: buildName(null), billingAddress: ann, shippingAddress: bo }],
  ['other', 'billingAddress', { customer: ann, billingAddress: bo, shippingAddress: bo }],
  ['other', 'defaultAddress', { ...ann, defaultAddress: bo }],
  ['unknown', 'shippingAddress', { customer: null, shippingAddress: bo }],
  ['unknown', 'shippingAddress', { customer: ann, shippingAddress: buildName(null) }],
])('getAddressOwner returns "%s" for the %s of %j', (owner, field, record) => {
  expect(getAddressOwner(record, field)).toBe(owner);
});
