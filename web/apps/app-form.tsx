import { Checkbox } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { AppView } from '../../src/install/apps/view.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { getChangedFields } from '../forms/values.ts';
import { ShopsInput } from '../shops/shop-inputs.tsx';
import { AppFields, NEW_APP } from './app-fields.tsx';

function getInitialValues(app?: AppView) {
  const { name, clientId, optionalScopes } = app ?? NEW_APP;
  return {
    ...NEW_APP,
    name,
    clientId,
    optionalScopes,
    shops: app?.shops ?? [],
    anyShop: app?.shops === null,
  };
}

const toRequestBody = ({ anyShop, shops, ...rest }: ReturnType<typeof getInitialValues>) => ({
  ...rest,
  shops: anyShop ? null : shops,
});

/** Renders a form that updates `app`, or creates an app if `app` is undefined. */
export function AppForm({ app, onDone }: { app?: AppView; onDone: (saved: AppView) => void }) {
  const form = useForm({ initialValues: getInitialValues(app) });
  const body = toRequestBody(form.values);
  return (
    <ApiForm
      form={form}
      help="apps"
      submitLabel={app ? 'Save' : 'Add app'}
      send={(api) =>
        app
          ? api.patch<AppView>(
              `/apps/${app.id}`,
              getChangedFields(toRequestBody(getInitialValues(app)), body),
            )
          : api.post<AppView>('/apps', body)
      }
      onDone={onDone}
    >
      <AppFields form={form} isStored={app !== undefined} />
      <ShopsInput
        description="Domains, with commas between. The app’s secret counts for no other shop."
        disabled={form.values.anyShop}
        {...form.getInputProps('shops')}
      />
      <Checkbox
        label="Serve any shop that no other app holds"
        description="For a public app, whose secret only you know."
        {...form.getInputProps('anyShop', { type: 'checkbox' })}
      />
    </ApiForm>
  );
}
