import type { DestinationChooser } from '../shops/destination-choice.ts';
import type { ChooserServices } from './choose-for-shop.ts';

/** Creates a chooser that imports the providers on first use, because most commands need none. */
export function createLazyDestinationChooser(services: ChooserServices): DestinationChooser {
  const loadChooser = async (): Promise<DestinationChooser> =>
    (await import('./choose-for-shop.ts')).createDestinationChooser(services);
  return {
    chooseDestination: async (...args) => (await loadChooser()).chooseDestination(...args),
    chooseImportedDestination: async (...args) => (await loadChooser()).chooseImportedDestination(...args),
    hasDestination: async (domain) => (await loadChooser()).hasDestination(domain),
    listAllShopsDestinations: async () => (await loadChooser()).listAllShopsDestinations(),
  };
}
