import type { DestinationView } from '../../src/destinations/view.ts';
import type { Query } from '../api/client.ts';
import { type Choice, Picker, type PickerProps, type Suggestions, useSuggestions } from '../forms/picker.tsx';
import { getDestinationName, formatDestinationShops } from './destination-name.tsx';

function useDestinationOptions(text: string, filter?: Query): Suggestions<Choice> {
  const { items: destinations, isCurrent } = useSuggestions<DestinationView>('/destinations', text, {
    limit: 30,
    ...filter,
  });
  const items = destinations.map((destination) => ({
    value: destination.id,
    label: getDestinationName(destination),
    detail: formatDestinationShops(destination),
  }));
  return { items, isCurrent };
}

const useJoinableOptions = (text: string) => useDestinationOptions(text, { allShops: false });

/**
 * Renders a searchable destination select. `joinable` limits it to operator destinations with an explicit shop
 * list.
 */
export const DestinationPicker = ({ joinable, ...props }: PickerProps & { joinable?: boolean }) => (
  <Picker useChoices={joinable ? useJoinableOptions : useDestinationOptions} {...props} />
);
