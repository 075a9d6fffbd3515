// The subset of Salesforce objects and fields needed for a shop's records.

export const KEY = 'Tidemark_Id__c';

export interface Field {
  name: string;
  type: string;
  length: number;
  createable: boolean;
  updateable: boolean;
  nillable: boolean;
  defaultedOnCreate: boolean;
  externalId: boolean;
  unique: boolean;
  /** The values of a restricted picklist. */
  allowed?: string[];
  referenceTo?: [string];
}

/** An object as described to the Run As user. Fields hidden from that user are omitted. */
export interface ObjectType {
  keyPrefix: string;
  createable: boolean;
  updateable: boolean;
  deletable: boolean;
  fields: Field[];
}

export const createField = (
  name: string,
  type: string,
  length = 0,
  overrides: Partial<Field> = {},
): Field => ({
  name,
  type,
  length,
  createable: true,
  updateable: true,
  nillable: true,
  defaultedOnCreate: false,
  externalId: false,
  unique: false,
  ...overrides,
});

const REQUIRED = { nillable: false };
const DEFAULTED = { nillable: false, defaultedOnCreate: true };
const READ_ONLY = { ...DEFAULTED, createable: false, updateable: false };

const createReferenceField = (name: string, to: string, overrides: Partial<Field> = {}): Field =>
  createField(name, 'reference', 18, { referenceTo: [to], ...overrides });

const createObjectType = (keyPrefix: string, fields: Field[]): ObjectType => ({
  keyPrefix,
  createable: true,
  updateable: true,
  deletable: true,
  fields: [
    createField('Id', 'id', 18, READ_ONLY),
    ...['CreatedDate', 'LastModifiedDate'].map((name) => createField(name, 'datetime', 0, READ_ONLY)),
    ...fields,
  ],
});

export const createKeyField = (): Field =>
  createField(KEY, 'string', 255, { externalId: true, unique: true });

/** As in a real org, the picklists cover only a few countries and omit military and overseas states. */
export const STATES: Record<string, string[]> = {
  US: 'AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM NY NC ND OH OK OR PA RI SC SD TN TX UT VT VA WA WV WI WY'.split(
    ' ',
  ),
  CA: 'AB BC MB NB NL NT NS NU ON PE QC SK YT'.split(' '),
  AU: 'ACT NSW NT QLD SA TAS VIC WA'.split(' '),
};

export interface Features {
  /** Enables state and country picklists, the default in new orgs. */
  addressPicklists?: boolean;
  /** Enables person accounts, whose contacts cannot be deleted or merged as contacts. */
  personAccounts?: boolean;
  /** The active currency codes of a multi-currency org. */
  currencies?: string[];
  /** The currency of an org without `currencies`. The default is USD. */
  defaultCurrency?: string;
}

/** Creates the standard objects, including the external id fields that an administrator adds. */
export const createStandardObjects = ({
  addressPicklists = true,
  personAccounts = false,
  currencies,
}: Features): Record<string, ObjectType> => ({
  Account: createObjectType('001', [createField('Name', 'string', 255, REQUIRED)]),
  Contact: createObjectType('003', [
    createReferenceField('AccountId', 'Account'),
    createField('FirstName', 'string', 40),
    createField('LastName', 'string', 80, REQUIRED),
    createField('Email', 'email', 80),
    createField('Phone', 'phone', 40),
    createField('HasOptedOutOfEmail', 'boolean', 0, DEFAULTED),
    ...(personAccounts ? [createField('IsPersonAccount', 'boolean', 0, READ_ONLY)] : []),
    createField('MailingStreet', 'textarea', 255),
    createField('MailingCity', 'string', 40),
    createField('MailingPostalCode', 'string', 20),
    createField('MailingState', 'string', 80),
    createField('MailingCountry', 'string', 80),
    ...(addressPicklists ? ['MailingStateCode', 'MailingCountryCode'] : []).map((name) =>
      createField(name, 'picklist', 255),
    ),
    createField('Description', 'textarea', 32_000),
    createKeyField(),
  ]),
  Opportunity: createObjectType('006', [
    createReferenceField('AccountId', 'Account'),
    createReferenceField('ContactId', 'Contact', { updateable: false }),
    createField('Name', 'string', 120, REQUIRED),
    createField('StageName', 'picklist', 255, REQUIRED),
    createField('CloseDate', 'date', 0, REQUIRED),
    createField('Amount', 'currency'),
    createField('Description', 'textarea', 32_000),
    createField('NextStep', 'string', 255),
    ...(currencies
      ? [createField('CurrencyIsoCode', 'picklist', 3, { ...DEFAULTED, allowed: currencies })]
      : []),
    createKeyField(),
  ]),
  OpportunityContactRole: createObjectType('00K', [
    createReferenceField('OpportunityId', 'Opportunity', { ...REQUIRED, updateable: false }),
    createReferenceField('ContactId', 'Contact', REQUIRED),
    createField('IsPrimary', 'boolean', 0, DEFAULTED),
  ]),
  OpportunityStage: createObjectType('01J', [
    createField('ApiName', 'string', 255),
    createField('SortOrder', 'int'),
    ...['IsActive', 'IsClosed', 'IsWon'].map((name) => createField(name, 'boolean', 0, DEFAULTED)),
  ]),
});

export const STAGES = [
  { ApiName: 'Prospecting', SortOrder: 1, IsActive: false },
  { ApiName: 'Propose', SortOrder: 3, IsActive: true },
  { ApiName: 'Qualify', SortOrder: 2, IsActive: true },
  { ApiName: 'Closed Won', SortOrder: 4, IsActive: true, IsClosed: true, IsWon: true },
  { ApiName: 'Closed Lost', SortOrder: 5, IsActive: true, IsClosed: true },
];
