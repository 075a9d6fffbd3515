// The interface between the configuration file and each kind of object that it lists.
import type { z } from 'zod';
import type { Clients } from '../delivery/outbound/clients.ts';
import type { AuditEvent } from '../platform/audit.ts';
import type { ShopServices } from '../shops/connect.ts';
import type { Catalog } from './catalog.ts';
import type { PlanContext } from './plan-context.ts';
import type { Entry } from './source/entry.ts';

export type ConfigServices = ShopServices & Clients;
export type Fields = Record<string, unknown>;

/** In the order of an export. */
export const LIST_NAMES = ['shops', 'destinations', 'apps', 'alertChannels', 'digests', 'calls'] as const;

export type ListName = (typeof LIST_NAMES)[number];
export type Catalogs = Map<ListName, Catalog>;

export interface StoredObject {
  id: string;
  /** The domain, for a shop. */
  name: string | null;
  /** Describes an object that has no name. */
  label: string;
  /** The settings as a file would give them, with decrypted secrets. */
  values: Fields;
  secretFields: string[];
  /** Configured by the environment: a file may refer to it, but does not list it. */
  isReadOnly?: boolean;
  /** A shop that has only an open invitation. */
  isInvited?: boolean;
}

export interface FieldChange {
  name: string;
  /** True for a secret and for a value from the environment. `from` and `to` are then omitted. */
  isSecret: boolean;
  from?: unknown;
  to?: unknown;
}

export interface WriteResult {
  id: string;
  /** A generated signing secret. */
  secret?: string | null;
  /** The install link of an invitation. */
  installUrl?: string;
  /** Work that is too long for the transaction. It must be safe to repeat. */
  afterCommit?: () => Promise<void>;
}

/** Makes a change within the transaction of the whole file. */
export type Writer = (services: ConfigServices) => Promise<WriteResult>;

export interface Operation {
  action: 'create' | 'invite' | 'update' | 'remove';
  fields: FieldChange[];
  /** Consequences that `fields` does not show, such as lost data. */
  notes?: string[];
  audit: Pick<AuditEvent, 'action' | 'shop'>;
  /** True if `prepare` writes to an external account unless `isDryRun`. */
  createsResources?: boolean;
  /** True if no other operation's validity depends on this write, so a dry run may undo it at once. */
  isIndependent?: boolean;
  /** Makes the requests to Shopify or a CRM, which must not run within the transaction. */
  prepare(options: { isDryRun: boolean }): Writer | Promise<Writer>;
}

export interface ResourceType<Stored extends StoredObject = StoredObject> {
  noun: string;
  keyField: 'domain' | 'name';
  /** The schema of a new entry, from which the JSON Schema is generated. */
  schema: z.ZodType;
  /** `catalogs` has the lists that precede this one in `RESOURCE_TYPES`. */
  load(services: ConfigServices, catalogs: Catalogs): Promise<Stored[]>;
  /** Returns the normalized key. Defaults to the trimmed text of `keyField`. */
  readKey?(entry: Entry): string | undefined;
  /** For a type whose name is optional: pairs the entries and the objects that matched by no name. */
  matchByContent?(entries: Entry[], objects: Stored[]): Map<Entry, Stored>;
  /** Returns null if nothing changes. Throws a `ConfigFileError` or an `InputError` for an invalid entry. */
  planEntry(
    entry: Entry,
    stored: Stored | undefined,
    context: PlanContext,
  ): Promise<Operation | null> | Operation | null;
  planRemoval(stored: Stored, context: PlanContext): Promise<Operation> | Operation;
}
