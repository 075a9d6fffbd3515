import { z } from 'zod';
import { timeOutput } from '../../platform/time.ts';
import { namedDestination } from '../destination-choice.ts';

export const sheetColumn = z
  .object({
    heading: z.string(),
    setting: z
      .string()
      .nullable()
      .describe('The setting that the column was read as. Null if it was ignored'),
    possibleSetting: z
      .string()
      .nullable()
      .describe('For an ignored column with an ambiguous heading: the heading that would import it'),
  })
  .meta({ id: 'ImportedColumn' });

export const importedRow = z
  .object({
    row: z.int().describe('The row number that a spreadsheet displays'),
    line: z.int().describe('The line of the file on which the row starts'),
    domain: z.string().nullable().describe('Null if the row could not be parsed'),
    outcome: z.enum(['added', 'updated', 'unchanged', 'failed']),
    cause: z.string().nullable(),
    destinationId: z.string().nullable().describe("The row's destination, if its scope includes the shop"),
    notes: z.array(z.string()).describe('The destinations of earlier imports that the row replaces'),
    warnings: z.array(z.string()).describe("Reasons why the shop's records may not arrive as intended"),
  })
  .meta({ id: 'ImportedRow' });

export const importSummary = z
  .object({
    id: z.string(),
    dryRun: z.boolean(),
    total: z.int().describe('The number of rows in the file'),
    done: z.int(),
    counts: z.object({ added: z.int(), updated: z.int(), unchanged: z.int(), failed: z.int() }),
    createdAt: timeOutput,
    finishedAt: timeOutput.nullable(),
  })
  .meta({ id: 'ImportSummary' });

export const importView = importSummary
  .extend({
    rows: z.array(importedRow).nullable().describe('In file order. Null until the import has finished'),
    columns: z.array(sheetColumn),
    ignoredColumns: z.array(z.string()).describe('The headings of the columns that map to no setting'),
    notes: z.array(z.string()).describe('How ambiguous input was interpreted'),
    allShopsDestinations: z.array(namedDestination).describe('The destinations whose scope is all shops'),
    unseenSecrets: z
      .int()
      .describe('The number of signing secrets of created destinations that are still retrievable'),
  })
  .meta({ id: 'Import' });

export type SheetColumn = z.infer<typeof sheetColumn>;
export type ImportedRow = z.infer<typeof importedRow>;
export type ImportSummary = z.infer<typeof importSummary>;
export type ImportView = z.infer<typeof importView>;
