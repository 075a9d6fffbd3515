import { startHubSpot } from '../../src/simulator/crms/hubspot/hubspot.ts';
import { startKlaviyo } from '../../src/simulator/crms/klaviyo/klaviyo.ts';
import { startSalesforce } from '../../src/simulator/crms/salesforce/salesforce.ts';

/** The start function of each CRM's mock server, configured without a contact limit. */
export const CRM_MOCK_SERVERS = {
  klaviyo: startKlaviyo,
  hubspot: (options) => startHubSpot({ ...options, plan: { contacts: Infinity, ...options.plan } }),
  salesforce: startSalesforce,
};

/** Makes each request to `crm` fail with probability `failureRate`, using a random entry of `faults`. */
export function injectRandomFaults(crm, random, faults, failureRate) {
  crm.fault = () => (random.chance(failureRate) ? random.pick(faults) : undefined);
}

/** Adds a contact to `crm` as one of its users would, and returns the CRM's own representation of it. */
export function addCrmContact(crm, { email, firstName, phone = undefined }) {
  const { kind } = crm.destination;
  if (kind === 'hubspot')
    return crm.account.tables.contacts.add({ email, firstname: firstName, phone: phone ?? '' });
  if (kind === 'klaviyo')
    return crm.getAccount().upsert({ attributes: { email, first_name: firstName, phone_number: phone } });
  return crm.org.insert('Contact', { Email: email, FirstName: firstName, LastName: 'Lead', Phone: phone });
}
