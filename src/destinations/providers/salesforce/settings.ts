import { z } from 'zod';
import { apiOriginInput, credentialInput, crmSettings } from '../crm/settings.ts';
import { originInput } from '../setting-inputs.ts';

const ORG_PAGE_URL_PATTERN =
  /^(?:https:\/\/)?([\w.-]+)\.(?:lightning\.force|my\.salesforce-setup|my\.salesforce)\.com(?:[/?#].*)?$/i;

/** Normalizes the URL of any org page to the My Domain origin, the only host that issues tokens. */
const myDomainInput = z
  .string()
  .trim()
  .max(2048)
  .overwrite((text) => text.replace(ORG_PAGE_URL_PATTERN, 'https://$1.my.salesforce.com').replace(/\/+$/, ''))
  .refine(
    (text) => originInput.safeParse(text).success && !/\/\/(login|test)\.salesforce\.com$/i.test(text),
    "expected the org's My Domain URL from Setup > My Domain, such as https://acme.my.salesforce.com",
  );

export const salesforceSettings = z.strictObject({
  instanceUrl: myDomainInput.meta({
    title: 'My Domain URL',
    description: 'From Setup > My Domain, such as https://acme.my.salesforce.com',
  }),
  clientId: credentialInput.meta({
    title: 'Consumer key',
    description: 'Of an external client app that has the client credentials flow and the api scope',
  }),
  clientSecret: credentialInput.meta({ title: 'Consumer secret' }),
  accountId: z
    .string()
    .trim()
    .regex(/^001\w{12}(\w{3})?$/, "expected an account's id, which starts with 001")
    .nullable()
    .default(null)
    .meta({
      title: 'Account id',
      description: 'The account to put new records under. Without one, only administrators see the contacts',
    }),
  ...crmSettings,
  apiOrigin: apiOriginInput
    .nullable()
    .default(null)
    .meta(apiOriginInput.meta() ?? {}),
});

export type SalesforceSettings = z.output<typeof salesforceSettings>;
