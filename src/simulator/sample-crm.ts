import { Webhook } from 'standardwebhooks';
import { z } from 'zod';
import {
  type MockRequest,
  appendBounded,
  parseJson,
  type MockResponse,
  startLoopbackServer,
} from './loopback-server.ts';

const eventSchema = z.looseObject({
  id: z.string(),
  type: z.string(),
  shop: z.string().optional(),
  timestamp: z.string().optional(),
  // The flat format has no `data`.
  data: z.record(z.string(), z.unknown()).optional(),
});
const bodySchema = z.union([eventSchema.transform((event) => [event]), z.array(eventSchema)]);

export type CrmEvent = z.infer<typeof eventSchema>;

interface CrmRequest extends MockRequest {
  events: CrmEvent[];
  /** Undefined until the response is sent. */
  status?: number;
}

/** A status, a full response, `hang` for no response, or undefined for 200. */
type ResponseOverride = number | MockResponse | 'hang' | undefined;

export interface SampleCrmOptions {
  port?: number;
  secret?: string;
  /** Maximum length of `requests` and `events`. With 0, they are only counted. */
  keep?: number;
  onEvent?: (event: CrmEvent, request: CrmRequest) => void;
}

export interface SampleCrm {
  url: string;
  /** Adds a signing secret. Once one is set, a request not signed with any of the secrets gets 401. */
  trust: (secret: string) => void;
  requests: CrmRequest[];
  /** The events of requests that got a 2xx response, including duplicates. */
  events: CrmEvent[];
  counts: { requests: number; events: number; verified: number; badSignatures: number };
  keep: number;
  onEvent: SampleCrmOptions['onEvent'];
  respond: ((request: CrmRequest) => ResponseOverride | Promise<ResponseOverride>) | undefined;
  close: () => Promise<void>;
}

/** Starts a webhook receiver that simulates a CRM. It accepts any method and path. */
export async function startSampleCrm(options: SampleCrmOptions = {}): Promise<SampleCrm> {
  const verifiers = options.secret === undefined ? [] : [new Webhook(options.secret)];

  async function buildResponse(request: CrmRequest): Promise<MockResponse> {
    if (verifiers.length > 0) {
      if (!verifiers.some((verifier) => isSignedBy(verifier, request))) {
        crm.counts.badSignatures++;
        return { status: 401, body: 'The webhook-signature header matches no trusted secret.' };
      }
      crm.counts.verified++;
    }
    const parsed = bodySchema.safeParse(parseJson(request.body));
    if (!parsed.success) return { status: 400, body: 'Expected an event or an array of events.' };
    request.events = parsed.data;

    const override = (await crm.respond?.(request)) ?? 200;
    if (override === 'hang') return { status: 504, connectionFault: 'hang' };
    return typeof override === 'number' ? { status: override } : override;
  }

  function recordEvents(request: CrmRequest): void {
    for (const event of request.events) {
      crm.counts.events++;
      appendBounded(crm.events, event, crm.keep);
      crm.onEvent?.(event, request);
    }
  }

  const server = await startLoopbackServer(options.port ?? 0, async (incoming) => {
    const request: CrmRequest = { ...incoming, events: [] };
    crm.counts.requests++;
    appendBounded(crm.requests, request, crm.keep);
    const response = await buildResponse(request);
    if (response.connectionFault !== 'hang') request.status = response.status;
    if (response.status >= 200 && response.status < 300) recordEvents(request);
    return response;
  });

  const crm: SampleCrm = {
    url: `${server.origin}/webhook`,
    trust: (secret) => {
      verifiers.unshift(new Webhook(secret));
    },
    requests: [],
    events: [],
    counts: { requests: 0, events: 0, verified: 0, badSignatures: 0 },
    keep: options.keep ?? 10_000,
    onEvent: options.onEvent,
    respond: undefined,
    close: server.close,
  };
  return crm;
}

function isSignedBy(verifier: Webhook, { body, headers }: MockRequest): boolean {
  try {
    verifier.verify(body, headers as Record<string, string>);
    return true;
  } catch {
    return false;
  }
}
