import type { Random } from '../../random.ts';
import { getIdSeed } from './ids.ts';
import type { SimulatedCustomer, CustomerDetails } from './record.ts';

const FIRST_NAMES = 'Ada Amir Bea Chen Dara Elif Femi Hana Ivo Jules Kai Lena Mateo Noor Priya Zoë'.split(
  ' ',
);
const LAST_NAMES = 'Alder Birch Cedar Elm Hazel Juniper Larch Linden Maple Olive Rowan Willow'.split(' ');
const STREETS = ['Harbour Road', 'Mill Lane', 'Orchard Street', 'Station Way', 'Lighthouse Avenue'];
const TAGS = [[], [], ['newsletter'], ['vip'], ['newsletter', 'wholesale']];
const LOCATIONS = [
  ['Portland', 'Oregon', 'OR', '97205', 'United States', 'US', 'en'],
  ['Austin', 'Texas', 'TX', '78701', 'United States', 'US', 'en'],
  ['Montréal', 'Quebec', 'QC', 'H2X 1Y4', 'Canada', 'CA', 'fr'],
  ['Bristol', 'England', 'ENG', 'BS1 4DJ', 'United Kingdom', 'GB', 'en'],
  ['Köln', null, null, '50667', 'Germany', 'DE', 'de'],
  ['Hobart', 'Tasmania', 'TAS', '7000', 'Australia', 'AU', 'en'],
] as const;

export function generateCustomer(record: SimulatedCustomer, random: Random): CustomerDetails {
  const [firstName, lastName] = [random.pick(FIRST_NAMES), random.pick(LAST_NAMES)];
  const [city, province, provinceCode, zip, country, countryCode, locale] = random.pick(LOCATIONS);
  // The last 7 digits of the id make the email and phone unique. Area code 555 is unassigned.
  const digits = String(getIdSeed(record.id)).slice(-7).padStart(7, '0');
  const phone = `+1555${digits}`;
  const ordersCount = random.between(0, 6);

  return {
    firstName,
    lastName,
    email: `${firstName.replace('ë', 'e')}.${lastName}.${digits}@example.com`.toLowerCase(),
    phone,
    note: null,
    locale,
    tags: random.pick(TAGS),
    state: random.chance(0.4) ? 'enabled' : 'disabled',
    verifiedEmail: true,
    taxExempt: false,
    acceptsMarketing: random.chance(0.5),
    acceptsSms: random.chance(0.2),
    emailConsent: null,
    smsConsent: null,
    metafields: {},
    ordersCount,
    totalSpent: (ordersCount * random.between(20, 120)).toFixed(2),
    lastOrderAt: null,
    address: {
      firstName,
      lastName,
      company: null,
      address1: `${String(random.between(1, 240))} ${random.pick(STREETS)}`,
      address2: random.chance(0.2) ? `Unit ${String(random.between(1, 30))}` : null,
      city,
      province,
      provinceCode,
      zip,
      country,
      countryCode,
      phone,
    },
    ...record.overrides,
  };
}
