// The contact of a person account can be queried and updated, but it is deleted and merged only through its account.
import { z } from 'zod';
import type { Org } from './org.ts';
import { idSchema, type Row } from './query.ts';

const personContactSchema = z.object({ IsPersonAccount: z.literal(true), AccountId: idSchema });

/** Returns the Contact fields that `getPersonAccountId` reads. Other orgs reject a query for them. */
export const listPersonAccountFields = ({ hasPersonAccounts }: Org): string[] =>
  hasPersonAccounts ? ['IsPersonAccount', 'AccountId'] : [];

/** Returns the id of the person account that `contact` belongs to, or undefined for a business contact. */
export const getPersonAccountId = (contact: Row): string | undefined =>
  personContactSchema.safeParse(contact).data?.AccountId;
