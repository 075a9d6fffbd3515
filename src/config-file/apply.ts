import pLimit from 'p-limit';
import { createMasker } from '../destinations/masking.ts';
import { recordAudit } from '../platform/audit.ts';
import { ConfigFileError } from './errors.ts';
import { getReference, locateError, type Plan, planChanges, type Step } from './plan.ts';
import type { ConfigServices, FieldChange, ListName, Operation, Writer, WriteResult } from './resource.ts';
import type { Source } from './source/parse-source.ts';
import { buildAuditEvent, isAuditedAfterCommit, writeSteps } from './write-steps.ts';

const CONNECTION_CONCURRENCY = 16;

export interface Change {
  action: Operation['action'];
  list: ListName;
  /** The domain, for a shop. Null for a digest without a name. */
  name: string | null;
  /** Null for an object that a dry run would create. */
  id: string | null;
  fields: FieldChange[];
  notes: string[];
  /** A generated signing secret, returned only this once. */
  secret?: string;
  installUrl?: string;
}

export interface ApplyOptions {
  isDryRun: boolean;
  shouldPrune: boolean;
  actor: string;
}

export interface ApplyResult {
  changes: Change[];
  warnings: string[];
  /**
   * Deletes the removed objects' data and skips the deliveries that left a scope. It is separate, so that the
   * secrets in `changes` are shown even if it fails. Applying the file again resumes the removals.
   */
  finish(): Promise<void>;
}

/** Sets the writer of each of `steps` whose credentials and addresses are accepted. */
async function prepareSteps(
  plan: Plan,
  steps: Step[],
  writers: Map<Step, Writer>,
  isDryRun: boolean,
): Promise<void> {
  const preparedWriters = await pLimit(CONNECTION_CONCURRENCY).map(steps, async (step) => {
    try {
      return { step, writer: await step.operation.prepare({ isDryRun }) };
    } catch (error) {
      plan.issues.push(...locateError(step, error));
      plan.failedReferences.add(getReference(step));
      return null;
    }
  });
  for (const prepared of preparedWriters) if (prepared) writers.set(prepared.step, prepared.writer);
}

function toChange({ list, key, stored, operation }: Step, result?: WriteResult): Change {
  const { action, fields, notes = [] } = operation;
  return {
    action,
    list,
    name: key ?? null,
    id: result?.id ?? (action === 'create' ? null : (stored?.id ?? null)),
    fields,
    notes,
    secret: result?.secret ?? undefined,
    installUrl: result?.installUrl,
  };
}

/** Makes the stored configuration match `source`. Throws a `ConfigFileError`, with nothing changed, if it is invalid. */
export async function applyConfig(
  services: ConfigServices,
  source: Source,
  { isDryRun, shouldPrune, actor }: ApplyOptions,
): Promise<ApplyResult> {
  const plan = await planChanges(services, source, shouldPrune);
  const { steps, issues } = plan;
  const writers = new Map<Step, Writer>();

  async function write(shouldCommit: boolean): Promise<Map<Step, WriteResult>> {
    const outcome = await writeSteps(plan, writers, {
      actor,
      shouldCommit: shouldCommit && issues.length === 0,
    });
    issues.push(...outcome.issues);
    if (issues.length === 0) return outcome.results;
    const maskVariables = createMasker(source.variableValues);
    throw new ConfigFileError(issues.map(({ line, message }) => ({ line, message: maskVariables(message) })));
  }

  await prepareSteps(plan, steps, writers, true);
  const setupSteps = steps.filter(({ operation }) => operation.createsResources);
  // A CRM account is set up only after the whole file has proved valid.
  if (isDryRun || setupSteps.length > 0) await write(false);
  if (!isDryRun) await prepareSteps(plan, setupSteps, writers, false);
  const results = isDryRun ? new Map<Step, WriteResult>() : await write(true);

  return {
    changes: steps.map((step) => toChange(step, results.get(step))),
    warnings: plan.context.warnings,
    async finish() {
      for (const step of steps) {
        const result = results.get(step);
        await result?.afterCommit?.();
        if (result && isAuditedAfterCommit(step, result))
          await recordAudit(services.db, services.clock, buildAuditEvent(step, result, actor));
      }
    },
  };
}
