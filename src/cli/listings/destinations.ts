import type { App } from '../../app.ts';
import { destinationFilter, listDestinations } from '../../destinations/list.ts';
import type { DestinationView } from '../../destinations/view.ts';
import { parseInput } from '../../platform/parse-input.ts';
import { fetchAllPages } from './fetch-all-pages.ts';

export const listAllDestinations = (app: App): Promise<DestinationView[]> =>
  fetchAllPages((page) => listDestinations(app, parseInput(destinationFilter, page)));
