import type { z } from 'zod';
import type { Limits, MakeRequest, OutgoingEvent, Transport } from '../../delivery/transport.ts';
import type { DeliveryResult } from '../../delivery/delivery-result.ts';
import type { Clock } from '../../platform/time.ts';
import type { DestinationStateStore } from '../state-store.ts';
import type { OrderIdentification } from '../../delivery/buyer-identification.ts';
import type { BuyerRules } from './crm/resolve-contacts.ts';
import type { CrmReader } from './read-back.ts';

/** The CRM account that a destination's credentials authenticate. */
export interface ConnectedAccount {
  /** The CRM's account id. Null if the credentials cannot read it. */
  account: string | null;
  /** The account's currency codes. Empty if they are unknown. */
  currencies: string[];
}

export interface ConnectOptions {
  isDryRun?: boolean;
}

/** The per-destination dependencies that a provider receives in addition to its settings. */
export interface ProviderContext {
  clock: Clock;
  /** The account id returned by `connect`. */
  account: string | null;
  memory: DestinationStateStore;
  /** Stores the account's current currency codes, from which the shops' warnings are derived. */
  saveCurrencies: (currencies: string[]) => Promise<void>;
  /** Stores whether the buyers of `orders` were identified, from which the shops' delivery status is derived. */
  recordIdentifications: (orders: OrderIdentification[]) => Promise<void>;
  /** Returns the time zone of each shop in `domains`. */
  getShopTimeZones: (domains: string[]) => Promise<Map<string, string>>;
  /** Returns the current signing secret, followed by the previous one for 24 hours after a rotation. */
  signingSecrets: (now: Date) => string[];
}

/** The client of one destination. It is reused while deliveries are pending, so it may cache an access token. */
export interface DestinationClient extends Pick<Transport, 'send'> {
  /** Verifies that events can be delivered. The last request and its response are shown to the user. */
  test(sample: OutgoingEvent, request: MakeRequest): Promise<DeliveryResult>;
  /** Absent for a destination that cannot be read back, such as a webhook. */
  reader?: CrmReader;
}

type SettingName<Settings extends z.ZodObject> = keyof Settings['shape'] & string;

export interface DestinationProvider<Settings extends z.ZodObject = z.ZodObject> {
  /** The display name. */
  label: string;
  /**
   * A strict object schema that defines the fields of the API, `--set` and the form. The form's labels and help
   * text come from each field's `title` and `description`. It also parses stored settings, so it must accept its
   * own output.
   */
  settings: Settings;
  /** The URL settings, which are subject to the address rules. The first one that is set is exposed as `url`. */
  addresses: SettingName<Settings>[];
  /** The settings that the API never returns and that are masked in logged responses. */
  secrets: SettingName<Settings>[];
  /** If true, `url` may have placeholders for event values. */
  hasUrlTemplate?: true;
  /** If true, requests are signed with a generated secret that is displayed once. */
  signed?: true;
  /** For a CRM: the rules by which its sender resolves buyers, which the preview applies too. */
  buyerRules?: BuyerRules;
  limits(settings: z.output<Settings>): Limits;
  /**
   * Validates the credentials before they are stored and, unless `isDryRun`, creates missing resources in the
   * account. Throws an InputError whose message starts with a field name, or a DeliveryAbortError.
   */
  connect?(
    settings: z.output<Settings>,
    request: MakeRequest,
    options: ConnectOptions,
  ): Promise<ConnectedAccount>;
  /** True if `connect` may write to the account. */
  createsResources?: true;
  open(settings: z.output<Settings>, context: ProviderContext): DestinationClient;
}

/**
 * Type-checks `provider` against its settings schema, then erases the type parameter. Callers must parse settings
 * with that schema.
 */
export const defineProvider = <Settings extends z.ZodObject>(
  provider: DestinationProvider<Settings>,
): DestinationProvider => provider as unknown as DestinationProvider;
