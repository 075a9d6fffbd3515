import { NativeSelect, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { InvitationWithLink } from '../../src/install/invitations/view.ts';
import { useApps } from '../apps/app-fields.tsx';
import {
  DestinationChoice,
  NEW_DESTINATION,
  useSelectedDestination,
} from '../destinations/destination-choice.tsx';
import { ApiForm } from '../forms/api-form.tsx';
import { TimeInput } from '../forms/inputs.tsx';
import { CollapsibleSection } from '../forms/layout.tsx';
import { resolveListedDomain } from '../forms/resolve-shop-names.ts';
import { SettingsFields } from '../shops/settings-fields.tsx';
import { getChangedShopSettings, NEW_SETTINGS, getNewShopTimeZone } from '../shops/settings-values.ts';
import { BROWSER_ZONE } from '../time/format.ts';
import { parseLocalInput } from '../time/local-input.ts';
import { openDialog } from '../ui/dialog.tsx';
import { OneTimeSecrets } from '../ui/one-time-secrets.tsx';
import { InstallStatus } from './install-status.tsx';

const INITIAL_VALUES = {
  name: '',
  domain: '',
  appId: '',
  expiresAt: '',
  ...NEW_DESTINATION,
  ...NEW_SETTINGS,
};

const toRequestBody = (values: typeof INITIAL_VALUES) => ({
  name: values.name.trim() || undefined,
  domain: values.domain.trim() || undefined,
  appId: values.appId || undefined,
  expiresAt: parseLocalInput(values.expiresAt, BROWSER_ZONE) ?? undefined,
  settings: getChangedShopSettings(NEW_SETTINGS, values, getNewShopTimeZone(values)),
});

function openLinkDialog(invitation: InvitationWithLink) {
  const { url, destinationSecret } = invitation;
  const secrets = { 'Link for the merchant': url, 'The destination’s signing secret': destinationSecret };
  const content = (
    <OneTimeSecrets secrets={secrets}>
      <InstallStatus invitation={invitation} />
    </OneTimeSecrets>
  );
  openDialog({ title: 'Send this link to the merchant', content });
}

export function InvitationForm({ preset }: { preset?: Partial<typeof INITIAL_VALUES> }) {
  const form = useForm({ initialValues: { ...INITIAL_VALUES, ...preset } });
  const apps = useApps().map(({ id, name }) => ({ value: id, label: name }));
  const { destination, destinationId } = useSelectedDestination(form.values);
  const body = toRequestBody(form.values);
  return (
    <ApiForm
      form={form}
      help="invitations"
      submitLabel="Create invitation"
      send={async (api) =>
        api.post<InvitationWithLink>('/invitations', {
          ...body,
          domain: await resolveListedDomain(api, body.domain),
          destinationId,
          destination: destination && { name: body.domain ?? body.name, ...destination },
        })
      }
      onDone={openLinkDialog}
    >
      <TextInput
        label="Shop domain"
        description="Empty lets any one shop use it."
        autoCapitalize="none"
        data-autofocus={!preset?.domain || undefined}
        {...form.getInputProps('domain')}
      />
      {!preset?.appId && apps.length > 1 && (
        <NativeSelect
          label="App"
          data={[{ value: '', label: 'Whichever serves the shop' }, ...apps]}
          {...form.getInputProps('appId')}
        />
      )}
      <DestinationChoice form={form} />
      <CollapsibleSection title="Note and expiry">
        <TextInput label="Note" description="For you alone." {...form.getInputProps('name')} />
        <TimeInput
          label="Expires"
          zone={BROWSER_ZONE}
          description="Empty means in 7 days."
          {...form.getInputProps('expiresAt')}
        />
      </CollapsibleSection>
      <CollapsibleSection title="The shop’s settings">
        <SettingsFields form={form} />
      </CollapsibleSection>
    </ApiForm>
  );
}
