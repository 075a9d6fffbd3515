import { Button, Group, Stack, Text, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { useState } from 'react';
import type { OperatorRequest, PrivacyRequestView } from '../../src/privacy/requests.ts';
import type { ResolvedShop } from '../../src/shops/shop-names.ts';
import type { Api } from '../api/client.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { SideBySide } from '../forms/layout.tsx';
import { buildResolvePath } from '../forms/resolve-shop-names.ts';
import { ShopInput } from '../shops/shop-inputs.tsx';
import { ActionButton } from '../ui/action-button.tsx';
import { openDialog } from '../ui/dialog.tsx';
import { Notice } from '../ui/notice.tsx';
import { RequestOutcome } from './request-outcome.tsx';

type Kind = OperatorRequest['kind'];
type Identifiers = Record<'email' | 'phone' | 'customerId', string>;

const listIdentifiers = (identifiers: Identifiers) =>
  Object.entries(identifiers).flatMap(([name, value]) =>
    value.trim() ? [[name, value.trim()] as const] : [],
  );

const postRequest = (api: Api, kind: Kind, shop: string, identifiers: Identifiers) =>
  api.post<PrivacyRequestView>('/privacy-requests', {
    kind,
    shop,
    ...Object.fromEntries(listIdentifiers(identifiers)),
  });

function openOutcomeDialog(request: PrivacyRequestView) {
  const title = request.kind === 'erase_buyer' ? 'Erasure' : 'Export';
  openDialog({ title, content: <RequestOutcome request={request} />, size: 'md' });
}

async function findStoredShop(api: Api, text: string): Promise<ResolvedShop> {
  const shop = await api.get<ResolvedShop>(buildResolvePath(text));
  if (shop.name === null) throw new Error(`shop: ${shop.domain} not found`);
  return shop;
}

interface ConfirmationProps {
  shop: ResolvedShop;
  identifiers: Identifiers;
  onBack: () => void;
}

function ErasureConfirmation({ shop, identifiers, onBack }: ConfirmationProps) {
  const buyerText = listIdentifiers(identifiers)
    .map(([, value]) => value)
    .join(', ');
  return (
    <Stack>
      <Text style={{ overflowWrap: 'anywhere' }}>
        Erase <b>{buyerText}</b> from <b>{shop.name}</b> ({shop.domain})?
      </Text>
      <Notice tone="warn" help="erasure" title="This cannot be undone">
        The buyer’s records that wait for a CRM are never sent. What a CRM has received must be erased there,
        unless its destination is set to erase buyers.
      </Notice>
      <Group justify="end" gap="xs">
        <Button variant="default" onClick={onBack} autoFocus>
          Go back
        </Button>
        <ActionButton
          variant="filled"
          color="red.9"
          label="Erase for good"
          send={(api) => postRequest(api, 'erase_buyer', shop.domain, identifiers)}
          onDone={openOutcomeDialog}
        />
      </Group>
    </Stack>
  );
}

export function RequestForm({ kind }: { kind: Kind }) {
  const form = useForm({ initialValues: { shop: '', email: '', phone: '', customerId: '' } });
  const [shopToConfirm, setShopToConfirm] = useState<ResolvedShop>();
  const { shop, ...identifiers } = form.values;
  if (shopToConfirm)
    return (
      <ErasureConfirmation
        shop={shopToConfirm}
        identifiers={identifiers}
        onBack={() => setShopToConfirm(undefined)}
      />
    );

  const commonProps = { form, help: 'privacyRequests' } as const;
  const fields = (
    <>
      <ShopInput required data-autofocus {...form.getInputProps('shop')} />
      <Text>Give all that you know of the buyer. A record is theirs if any of it matches.</Text>
      <TextInput
        label="Email"
        inputMode="email"
        autoCapitalize="none"
        autoComplete="off"
        {...form.getInputProps('email')}
      />
      <SideBySide>
        <TextInput label="Phone" inputMode="tel" autoComplete="off" {...form.getInputProps('phone')} />
        <TextInput label="Customer id" autoComplete="off" {...form.getInputProps('customerId')} />
      </SideBySide>
    </>
  );
  const prepareErasure = (api: Api) =>
    listIdentifiers(identifiers).length > 0
      ? findStoredShop(api, shop)
      : Promise.reject(
          new Error('Expected at least one of email, phone and customer id to identify the buyer.'),
        );
  return kind === 'erase_buyer' ? (
    <ApiForm {...commonProps} submitLabel="Continue" send={prepareErasure} onDone={setShopToConfirm}>
      {fields}
    </ApiForm>
  ) : (
    <ApiForm
      {...commonProps}
      submitLabel="Make the export"
      send={(api) => postRequest(api, kind, shop, identifiers)}
      onDone={openOutcomeDialog}
    >
      {fields}
    </ApiForm>
  );
}
