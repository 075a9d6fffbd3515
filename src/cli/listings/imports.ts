import type { App } from '../../app.ts';
import { importListQuery, listImports } from '../../shops/import/report.ts';
import type { ImportSummary } from '../../shops/import/report-schemas.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { fetchAllPages } from './fetch-all-pages.ts';

export const listAllImports = ({ db }: App): Promise<ImportSummary[]> =>
  fetchAllPages((page) => listImports(db, parseInput(importListQuery, page)));
