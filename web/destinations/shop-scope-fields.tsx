import { Radio, Stack, type TagsInputProps } from '@mantine/core';
import { useViewer } from '../api/viewer.ts';
import type { Fields } from '../forms/values.ts';
import { ShopsInput } from '../shops/shop-inputs.tsx';
import { SkippedDeliveriesNotice } from './skipped-deliveries-notice.tsx';

/**
 * Returns the initial shop scope. A new destination has no default, to prevent sending all clients' buyer data by
 * accident.
 */
export const getShopScopeValues = (stored?: { shops: string[] | null }) => ({
  whichShops: stored ? (stored.shops ? 'listed' : 'all') : '',
  shops: stored?.shops ?? [],
});

type Values = ReturnType<typeof getShopScopeValues>;

/** Converts the form values to the API's `shops` field: a list of domains, or null for all shops. */
export const toShopsSetting = ({ whichShops, shops }: Values) => ({ listed: shops, all: null })[whichShops];

interface Props {
  form: Fields<Values>;
  label?: string;
  allShopsWarning?: string;
  /** The destination being edited. */
  destinationId?: string;
}

/** Renders the shop scope inputs for operators. A merchant's destination always receives only that shop's events. */
export function ShopScopeFields({
  form,
  label = 'Which shops’ records does it get?',
  allShopsWarning = 'A client’s CRM would get other clients’ buyers.',
  destinationId,
}: Props) {
  const { isOperator, isScoped } = useViewer();
  if (!isOperator) return null;
  const { whichShops, shops } = form.values;
  const shopsInputProps: TagsInputProps = form.getInputProps('shops');
  return (
    <Stack gap="xs">
      <Radio.Group label={label} required {...form.getInputProps('whichShops')}>
        <Stack gap="xs" mt="xs">
          <Radio required value="listed" label="Only the shops that I choose" />
          {!isScoped && (
            <Radio
              required
              value="all"
              label="All shops"
              description={`Those added later too. ${allShopsWarning}`}
            />
          )}
        </Stack>
      </Radio.Group>
      {whichShops === 'listed' && (
        <ShopsInput
          openOnFocus
          placeholder={shops.length > 0 ? undefined : 'Acme, or acme.myshopify.com'}
          {...shopsInputProps}
          error={
            shopsInputProps.error && shops.length === 0 ? 'Choose at least one shop' : shopsInputProps.error
          }
        />
      )}
      {destinationId && whichShops === 'listed' && shops.length > 0 && (
        <SkippedDeliveriesNotice id={destinationId} shops={shops} />
      )}
    </Stack>
  );
}
