import { z } from 'zod';
import { type MockRequest, buildJsonResponse, parseJson, type MockResponse } from '../../loopback-server.ts';
import type { KlaviyoAccount, KlaviyoProfile, Marketing } from './account.ts';
import * as bodies from './bodies.ts';
import { listEvents, listMetrics } from './event-listing.ts';

export interface Context {
  request: MockRequest;
  account: KlaviyoAccount;
  now: number;
  /** The calling codes of the countries for which the account has an SMS sending number. */
  smsCountries: string[];
  /** Enqueues a job that runs after the response is sent. */
  queue: (job: () => void) => void;
}

interface Endpoint {
  scope: string;
  limits: [perSecond: number, perMinute: number];
  handle: (context: Context) => MockResponse;
}

interface ErrorDetail {
  detail: string;
  pointer?: string;
  code?: string;
  meta?: object;
}

export const buildErrorResponse = (status: number, ...errorDetails: ErrorDetail[]): MockResponse =>
  buildJsonResponse(status, {
    errors: errorDetails.map(({ detail, pointer = '/data', code = 'invalid', meta = {} }) => ({
      status,
      code,
      detail,
      source: { pointer },
      meta,
    })),
  });

const ACCEPTED: MockResponse = { status: 202 };
const PROFILE_NOT_FOUND = buildErrorResponse(404, { code: 'not_found', detail: 'No profile has this id.' });

const withValidatedBody =
  <Data>(schema: z.ZodType<{ data: Data }>, handleData: (data: Data, context: Context) => MockResponse) =>
  (context: Context): MockResponse => {
    const { data, error } = schema.safeParse(parseJson(context.request.body));
    if (!error) return handleData(data.data, context);
    return buildErrorResponse(
      400,
      ...error.issues.map(({ message, path }) => ({ detail: message, pointer: `/${path.join('/')}` })),
    );
  };

function serializeChannel(marketing: Marketing | undefined): object {
  if (!marketing) return { marketing: { consent: 'NEVER_SUBSCRIBED', last_updated: null, suppression: [] } };
  const timestamp = new Date(marketing.at).toISOString();
  const suppression = marketing.consent === 'UNSUBSCRIBED' ? [{ reason: 'UNSUBSCRIBE', timestamp }] : [];
  return {
    marketing: {
      consent: marketing.consent,
      consent_timestamp: timestamp,
      last_updated: timestamp,
      suppression,
    },
  };
}

const serializeProfile = ({ id, attributes, marketing }: KlaviyoProfile, { searchParams }: URL): object => ({
  type: 'profile',
  id,
  attributes: {
    ...{ email: null, phone_number: null, external_id: null },
    ...attributes,
    ...(searchParams.get('additional-fields[profile]') === 'subscriptions' && {
      subscriptions: { email: serializeChannel(marketing.email), sms: serializeChannel(marketing.sms) },
    }),
  },
});

function listProfiles({ request: { url }, account }: Context): MockResponse {
  const query = url.searchParams;
  const [, identifier = '', list = ''] =
    /^any\((id|email|phone_number|external_id),(.*)\)$/.exec(query.get('filter') ?? '') ?? [];
  const values = z.array(z.string()).max(100).safeParse(parseJson(list)).data;
  if (!values) return buildErrorResponse(400, { detail: 'Invalid filter provided.' });
  const found = values.flatMap((value) => account.find(identifier, value) ?? []);
  const page = found.slice(0, Number(query.get('page[size]') ?? 20));
  return buildJsonResponse(200, { data: page.map((profile) => serializeProfile(profile, url)) });
}

const importProfile = withValidatedBody(bodies.profileImport, (write, { request, account }) => {
  if (request.body.length > 100_000)
    return buildErrorResponse(400, { detail: 'The payload is larger than 100KB.' });
  const before = account.profiles.size;
  const result = account.upsert(write);
  if ('missingId' in result) return PROFILE_NOT_FOUND;
  if ('id' in result)
    return buildJsonResponse(account.profiles.size > before ? 201 : 200, {
      data: serializeProfile(result, request.url),
    });
  return buildErrorResponse(409, {
    code: 'duplicate_profile',
    detail: 'A profile already exists with one of these identifiers.',
    pointer: '/data/attributes',
    meta: { duplicate_profile_id: result.duplicateId },
  });
});

const importProfiles = withValidatedBody(bodies.profileJob, ({ attributes }, { account, queue }) => {
  queue(() => {
    for (const write of attributes.profiles.data) account.upsertOrDrop(write);
  });
  return buildJsonResponse(202, {
    data: { type: 'profile-bulk-import-job', id: 'job', attributes: { status: 'queued' } },
  });
});

const createEvents = withValidatedBody(bodies.eventJob, ({ attributes }, { account, queue, now }) => {
  const events = attributes['events-bulk-create'].data.flatMap(({ attributes: entry }) =>
    entry.events.data.map(
      ({ attributes: { metric, time = new Date(now).toISOString(), ...eventAttributes } }) => ({
        owner: entry.profile.data,
        event: {
          metric: metric.data.attributes.name,
          uniqueId: eventAttributes.unique_id ?? time,
          time,
          value: eventAttributes.value,
          currency: eventAttributes.value_currency,
          properties: eventAttributes.properties,
          startsFlows: !entry.backfill,
        },
      }),
    ),
  );
  if (events.length > 1000) return buildErrorResponse(400, { detail: 'At most 1000 events are allowed.' });
  const keys = events.map(({ owner, event }) => JSON.stringify([owner, event.metric, event.uniqueId]));
  if (new Set(keys).size < keys.length)
    return buildErrorResponse(400, { detail: 'A unique_id is repeated.' });
  queue(() => {
    for (const { owner, event } of events) {
      const profile = account.upsertOrDrop(owner);
      if (profile) account.recordEvent(profile, event);
    }
  });
  return ACCEPTED;
});

type Subscriber = z.output<typeof bodies.unsubscribeJob>['data']['attributes']['profiles']['data'][number];

/** Returns 400 for the first change that fails validation, or otherwise enqueues all changes. */
function changeConsent(
  { account, smsCountries, queue, now }: Context,
  subscribers: Subscriber[],
  { consent, listId }: { consent: Marketing['consent']; listId?: string },
  validateChange: (date: number | null, current: Marketing | undefined) => string | null = () => null,
): MockResponse {
  const changes = subscribers.flatMap(({ attributes: { subscriptions, ...identifiers } }, index) =>
    (['email', 'sms'] as const).flatMap((channel) => {
      const marketing = subscriptions[channel]?.marketing;
      const date = marketing?.consented_at ? Date.parse(marketing.consented_at) : null;
      return marketing ? { index, channel, identifiers, date } : [];
    }),
  );
  for (const { index, channel, identifiers, date } of changes) {
    const profile =
      account.find('email', identifiers.email) ?? account.find('phone_number', identifiers.phone_number);
    const isRegionSupported =
      channel === 'email' || smsCountries.some((code) => identifiers.phone_number?.startsWith(code));
    const detail = isRegionSupported
      ? validateChange(date, profile?.marketing[channel])
      : 'Phone number is valid but is not in a supported region for this account.';
    if (detail)
      return buildErrorResponse(400, {
        detail,
        pointer: `/data/attributes/profiles/data/${index}/attributes`,
      });
  }
  queue(() => {
    for (const { channel, identifiers, date } of changes) {
      const profile = account.upsertOrDrop({ attributes: identifiers });
      if (!profile) continue;
      if (profile.marketing[channel]?.consent !== consent)
        profile.marketing[channel] = { consent, at: date ?? now };
      if (listId) profile.lists.add(listId);
    }
  });
  return ACCEPTED;
}

const subscribeProfiles = withValidatedBody(bodies.subscribeJob, ({ attributes, relationships }, context) => {
  const listId = relationships?.list.data.id;
  if (listId && !context.account.lists.has(listId))
    return buildErrorResponse(400, {
      detail: 'List not found.',
      pointer: '/data/relationships/list/data/id',
    });
  // Without `consented_at`, a subscription overrides any unsubscribe.
  return changeConsent(
    context,
    attributes.profiles.data,
    { consent: 'SUBSCRIBED', listId },
    (date, current) => {
      if (Boolean(attributes.historical_import) !== (date !== null) || (date ?? 0) >= context.now)
        return 'consented_at must be given with historical_import, and be in the past.';
      if (date === null || !current) return null;
      if (current.consent === 'SUBSCRIBED')
        return date > current.at ? 'backdated consent date is after current subscription date' : null;
      return date < current.at ? 'backdated consent date is before current unsubscription date' : null;
    },
  );
});

const unsubscribeProfiles = withValidatedBody(bodies.unsubscribeJob, ({ attributes }, context) =>
  changeConsent(context, attributes.profiles.data, { consent: 'UNSUBSCRIBED' }),
);

const mergeProfiles = withValidatedBody(bodies.merge, ({ id, relationships }, { account, queue }) => {
  const sourceId = relationships.profiles.data[0]?.id ?? '';
  if (!account.profiles.has(id) || !account.profiles.has(sourceId)) return PROFILE_NOT_FOUND;
  queue(() => account.merge(id, sourceId));
  return buildJsonResponse(201, { data: { type: 'profile', id } });
});

const deleteProfile = withValidatedBody(bodies.deletionJob, ({ attributes }, { account, queue }) => {
  queue(() => account.delete(attributes.profile.data.id));
  return ACCEPTED;
});

function readList({ request, account }: Context): MockResponse {
  const id = request.url.pathname.split('/')[3] ?? '';
  return account.lists.has(id)
    ? buildJsonResponse(200, { data: { type: 'list', id } })
    : buildErrorResponse(404, { code: 'not_found', detail: 'No list has this id.' });
}

const readAccount = ({ request, account }: Context): MockResponse =>
  buildJsonResponse(200, {
    data: [
      {
        type: 'account',
        id: `A${request.url.port}`,
        attributes: { preferred_currency: account.preferredCurrency },
      },
    ],
  });

/** Keyed by HTTP method and the first path segment after `/api`. */
export const ENDPOINTS = new Map<string, Endpoint>([
  ['GET accounts', { scope: 'accounts', limits: [1, 15], handle: readAccount }],
  ['GET events', { scope: 'events', limits: [350, 3500], handle: listEvents }],
  ['GET lists', { scope: 'lists', limits: [75, 750], handle: readList }],
  ['GET metrics', { scope: 'metrics', limits: [10, 150], handle: listMetrics }],
  ['GET profiles', { scope: 'profiles', limits: [75, 750], handle: listProfiles }],
  ['POST profile-import', { scope: 'profiles', limits: [75, 750], handle: importProfile }],
  ['POST profile-bulk-import-jobs', { scope: 'lists', limits: [10, 150], handle: importProfiles }],
  ['POST profile-merge', { scope: 'profiles', limits: [10, 150], handle: mergeProfiles }],
  ['POST event-bulk-create-jobs', { scope: 'events', limits: [10, 150], handle: createEvents }],
  [
    'POST profile-subscription-bulk-create-jobs',
    { scope: 'subscriptions', limits: [75, 750], handle: subscribeProfiles },
  ],
  [
    'POST profile-subscription-bulk-delete-jobs',
    { scope: 'subscriptions', limits: [75, 750], handle: unsubscribeProfiles },
  ],
  ['POST data-privacy-deletion-jobs', { scope: 'data-privacy', limits: [3, 60], handle: deleteProfile }],
]);
