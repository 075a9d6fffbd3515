import { useState } from 'react';
import { EVENT_TYPES } from '../../src/events/event-types.ts';
import { getPickerFilterProps } from '../forms/picker.tsx';
import { useShopColumn } from '../shops/shop-link.tsx';
import { ShopPicker } from '../shops/shop-inputs.tsx';
import { Empty } from '../ui/empty.tsx';
import { ChoiceFilter, SearchFilter } from '../ui/filters.tsx';
import { useUrlState } from '../ui/use-url-state.ts';

/** The empty state for a page that reached the API's per-request scan limit without a match. */
export const SCAN_LIMIT_EMPTY_STATE = (
  <Empty title="None of these records matches">The next page looks further back.</Empty>
);

/** Returns the filters shared by the record and delivery lists. `shop` is set if the list is scoped to one shop. */
export function useRecordFilters(shop?: string) {
  const shopColumn = useShopColumn(shop);
  // Not stored in the URL, because a search term may identify a buyer and would persist in the browser history.
  const [search, setSearch] = useState('');
  const [type, setType] = useUrlState('type');
  const [selectedShop, setSelectedShop] = useUrlState('shop');
  return {
    shopColumn,
    // On the merchant page, the `shop` URL parameter is set by Shopify and is not a filter.
    recordFilter: { search, type, ...(!shopColumn.hidden && { shop: selectedShop }) },
    recordInputs: (
      <>
        <SearchFilter
          label="Order name, id, email or phone"
          width="26rem"
          value={search}
          onChange={setSearch}
        />
        {!shopColumn.hidden && (
          <ShopPicker {...getPickerFilterProps('Shop')} value={selectedShop} onChange={setSelectedShop} />
        )}
        <ChoiceFilter
          label="Event"
          options={EVENT_TYPES.map((value) => ({ value, label: value }))}
          value={type}
          onChange={setType}
        />
      </>
    ),
  };
}
