import type { ProtectedData } from '../behavior.ts';
import { findMissingScope } from '../records/record.ts';
import type { SimulatedShop } from '../shop.ts';
import { FieldError } from './execute.ts';

const PROTECTED_FIELDS: Record<ProtectedData, string[]> = {
  name: ['Customer.firstName', 'Customer.lastName', 'MailingAddress.firstName', 'MailingAddress.lastName'],
  email: ['Order.email', 'CustomerEmailAddress.emailAddress'],
  phone: ['Order.phone', 'CustomerPhoneNumber.phoneNumber', 'MailingAddress.phone'],
  address: [
    'MailingAddress.address1',
    'MailingAddress.address2',
    'MailingAddress.city',
    'MailingAddress.zip',
  ],
  recoveryUrl: ['AbandonedCheckout.abandonedCheckoutUrl'],
};

const ADVICE = {
  approval: 'See https://shopify.dev/docs/apps/launch/protected-customer-data for more details.',
  plan: 'Access to personal data is only available on Shopify, Advanced, and Plus plans.',
};

export function createAccessDeniedError(fieldName: string, scope: string): FieldError {
  return new FieldError(
    `Access denied for ${fieldName} field. Required access: \`${scope}\` access scope.`,
    'ACCESS_DENIED',
  );
}

/** Returns the error for each record field that `shop` denies, keyed by schema coordinate. */
export function getDeniedFields(shop: SimulatedShop): Map<string, FieldError> {
  const denied = new Map<string, FieldError>();
  const code = shop.behavior.codeWhenWithheld ? 'ACCESS_DENIED' : undefined;
  for (const coordinate of shop.behavior.withheld.flatMap((kind) => PROTECTED_FIELDS[kind])) {
    const message =
      `This app is not approved to use the ${coordinate.replace(/^\w+\./, '')} field. ` +
      ADVICE[shop.behavior.withheldBy];
    denied.set(coordinate, new FieldError(message, code));
  }

  const scope = findMissingScope(shop, 'customers');
  if (scope !== undefined) {
    denied.set('Order.customer', createAccessDeniedError('customer', scope));
    denied.set('AbandonedCheckout.customer', createAccessDeniedError('customer', scope));
    denied.set('PurchasingCompany.company', createAccessDeniedError('company', scope));
  }

  const orderScope = findMissingScope(shop, 'orders');
  if (orderScope !== undefined)
    denied.set('Customer.lastOrder', createAccessDeniedError('lastOrder', orderScope));

  const readsProducts = shop.scopes.some((grantedScope) => /^(read|write)_products$/.test(grantedScope));
  for (const type of ['LineItem', 'AbandonedCheckoutLineItem']) {
    for (const field of readsProducts ? [] : ['product', 'variant'])
      denied.set(`${type}.${field}`, createAccessDeniedError(field, 'read_products'));
    if (shop.behavior.deniesImages)
      denied.set(`${type}.image`, new FieldError('Access denied for image field.', 'ACCESS_DENIED'));
  }
  return denied;
}
