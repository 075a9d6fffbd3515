import {
  Autocomplete,
  type AutocompleteProps,
  Stack,
  TagsInput,
  type TagsInputProps,
  Text,
} from '@mantine/core';
import { keepPreviousData } from '@tanstack/react-query';
import { useState } from 'react';
import type { ResolvedShop, ShopName } from '../../src/shops/shop-names.ts';
import { appendQuery } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';
import {
  type Choice,
  OptionContent,
  Picker,
  type PickerProps,
  type Suggestions,
  useSelectOnEnter,
  useSuggestions,
} from '../forms/picker.tsx';
import { buildResolvePath, isFullDomain, SHOP_FIELD_ATTRIBUTE } from '../forms/resolve-shop-names.ts';

/** The maximum number of domains validated per request, to stay within URL length limits. */
const MAX_VALIDATED_DOMAINS = 100;

function useShops(text: string): Suggestions<Choice> {
  const { items, isCurrent } = useSuggestions<ShopName>('/shop-names', text);
  return {
    items: items.map(({ domain, name }) => ({ value: domain, label: name, detail: domain })),
    isCurrent,
  };
}

/** Returns autocomplete props that suggest the domains of `shops`. */
function getDomainSuggestions(shops: Choice[]) {
  return {
    data: shops.map(({ value }) => value),
    filter: (({ options }) => options) satisfies AutocompleteProps['filter'],
    renderOption: ({ option }: { option: { value: string } }) => (
      <OptionContent label={shops.find(({ value }) => value === option.value)?.label} detail={option.value} />
    ),
    autoCapitalize: 'none',
    openOnFocus: false,
  };
}

/** Renders a shop select that searches by name or domain substring. */
export const ShopPicker = (props: PickerProps) => <Picker useChoices={useShops} {...props} />;

/** Renders an autocomplete input for one shop's name or domain. `ApiForm` resolves it in the field `shop`. */
export function ShopInput(props: AutocompleteProps) {
  const text = props.value ?? '';
  const shops = useShops(text);
  const enterProps = useSelectOnEnter(text, shops, ({ value }) => props.onChange?.(value));
  return (
    <Autocomplete
      label="Shop"
      placeholder="Its name or domain"
      {...{ [SHOP_FIELD_ATTRIBUTE]: 'shop' }}
      {...getDomainSuggestions(shops.items)}
      {...enterProps}
      {...props}
    />
  );
}

/** Splits `entry` on whitespace if every part is a domain. A pasted spreadsheet column arrives as one such entry. */
function splitPastedDomains(entry: string) {
  const words = entry.split(/\s+/);
  return words.every((word) => word.includes('.')) ? words : entry;
}

function UnknownShopsWarning({ domains }: { domains: string[] }) {
  return (
    <Text role="status" size="sm" c="var(--warn)">
      No shop in Tidemark has the domain {domains.join(' or ')}. Check it, unless you add that shop later.
    </Text>
  );
}

/** Renders the shop that an entry other than a full domain resolves to. */
function ResolvedEntry({ entry }: { entry: string }) {
  const { data, error } = useResource<ResolvedShop>(buildResolvePath(entry, true), {
    refetchInterval: false,
  });
  if (data?.name === null) return <UnknownShopsWarning domains={[entry]} />;
  return (
    <Text role="status" size="sm" c={error ? 'var(--warn)' : 'dimmed'}>
      {error && `“${entry}”: ${error.message.replace(/^shop: /, '')}`}
      {data && `“${entry}” is ${data.name} (${data.domain}).`}
    </Text>
  );
}

/**
 * Renders an input for shops' names or domains, which `ApiForm` resolves in the field `shops`. Unknown domains are
 * accepted with a warning.
 */
export function ShopsInput({ value = [], onChange, ...props }: TagsInputProps) {
  const [search, setSearch] = useState('');
  const validatedEntries = value.slice(-MAX_VALIDATED_DOMAINS);
  const domains = validatedEntries.filter(isFullDomain).join();
  const unknownDomains = useResource<{ data: string[] }>(appendQuery('/shop-names/unknown', { domains }), {
    placeholderData: keepPreviousData,
    refetchInterval: false,
  }).data?.data;
  const suggestions = getDomainSuggestions(useShops(search).items);
  return (
    <Stack gap={4}>
      <TagsInput
        label="Shops"
        description="Type a part of a name or domain, and choose from the list."
        {...{ [SHOP_FIELD_ATTRIBUTE]: 'shops' }}
        {...suggestions}
        // Close the dropdown after a selection. It would cover the submit button, and a click would add a shop.
        data={search || value.length === 0 ? suggestions.data : []}
        {...props}
        value={value}
        onChange={(entries) => onChange?.([...new Set(entries.flatMap(splitPastedDomains))])}
        onSearchChange={setSearch}
      />
      {unknownDomains && unknownDomains.length > 0 && <UnknownShopsWarning domains={unknownDomains} />}
      {validatedEntries
        .filter((entry) => !isFullDomain(entry))
        .map((entry) => (
          <ResolvedEntry key={entry} entry={entry} />
        ))}
    </Stack>
  );
}
