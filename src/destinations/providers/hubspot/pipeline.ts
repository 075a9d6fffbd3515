// Maps an order's progress to a stage of the account's order pipeline.
import { z } from 'zod';
import type { OrderData } from '../../../shopify/records.ts';
import { API_VERSION, type Client } from './client.ts';

const orderedSchema = z.object({
  id: z.string().max(100),
  displayOrder: z.number().default(0),
  archived: z.boolean().default(false),
});

const stageSchema = orderedSchema.extend({
  label: z.string().max(200).catch(''),
  metadata: z.object({ state: z.string().max(20) }).catch({ state: 'OPEN' }),
});

export const pipelineSchema = orderedSchema.extend({ stages: z.array(stageSchema) });

export type Pipeline = z.infer<typeof pipelineSchema>;

/** The stage labels of HubSpot's default order pipeline, in order of progress. */
const PROGRESS_LABELS = ['open', 'processed', 'shipped', 'delivered'] as const;

const sortActive = <Item extends z.infer<typeof orderedSchema>>(items: Item[]): Item[] =>
  items.filter(({ archived }) => !archived).sort((a, b) => a.displayOrder - b.displayOrder);

/** Returns the account's first order pipeline, or null if it has none or the key cannot read it. */
export async function fetchPipeline(client: Client): Promise<Pipeline | null> {
  const response = await client.sendRequest(
    { path: `/crm/pipelines/${API_VERSION}/orders`, scope: 'crm.objects.orders.read', isOptional: true },
    z.object({ results: z.array(pipelineSchema).catch([]) }),
  );
  const [pipeline] = response.error ? [] : sortActive(response.body.results);
  return pipeline ? { ...pipeline, stages: sortActive(pipeline.stages) } : null;
}

function getProgress(order: OrderData): (typeof PROGRESS_LABELS)[number] {
  if (order.fulfillmentStatus !== 'fulfilled')
    return order.financialStatus === 'pending' ? 'open' : 'processed';
  const shipments = order.fulfillments.filter(({ status }) => status === 'success');
  const isDelivered =
    shipments.length > 0 && shipments.every(({ shipmentStatus }) => shipmentStatus === 'delivered');
  return isDelivered ? 'delivered' : 'shipped';
}

/**
 * Returns the id of the stage for `order`. An order that is not revenue is cancelled. If an administrator renamed
 * the stages, the stage is selected by its position and `metadata.state`.
 */
export function findStageId({ stages }: Pipeline, order: OrderData, isRevenue: boolean): string | undefined {
  const closedStages = stages.filter(({ metadata }) => metadata.state === 'CLOSED');
  const cancelledStage =
    stages.find(({ label }) => /cancel/i.test(label)) ??
    (closedStages.length > 1 ? closedStages.at(-1) : undefined);
  if (!isRevenue) return cancelledStage?.id;

  const progress = getProgress(order);
  const labelledStage = PROGRESS_LABELS.slice(0, PROGRESS_LABELS.indexOf(progress) + 1)
    .map((name) => stages.find(({ label }) => label.toLowerCase() === name))
    .findLast((stage) => stage !== undefined);
  const completedStage =
    order.fulfillmentStatus === 'fulfilled'
      ? closedStages.find((stage) => stage !== cancelledStage)
      : undefined;
  return (labelledStage ?? completedStage ?? stages.find(({ metadata }) => metadata.state !== 'CLOSED'))?.id;
}
