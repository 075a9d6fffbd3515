import { Checkbox, Code, Text, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { useState } from 'react';
import type { ImportView } from '../../src/shops/import/report-schemas.ts';
import { appendQuery } from '../api/client.ts';
import { useViewer } from '../api/viewer.ts';
import { ApiForm } from '../forms/api-form.tsx';
import { CollapsibleSection } from '../forms/layout.tsx';
import { CodeBlock } from '../ui/code-block.tsx';
import { closeDialog, DialogButton } from '../ui/dialog.tsx';
import { ImportList } from './import-list.tsx';
import { ImportReport } from './import-report.tsx';

function ImportForm() {
  const form = useForm({ initialValues: { file: null as File | null, dryRun: false, encoding: '' } });
  const { file, ...options } = form.values;
  const [importJob, setImportJob] = useState<ImportView>();
  return (
    <>
      <ApiForm
        form={form}
        help="importing"
        submitLabel={options.dryRun ? 'Check the file' : 'Import'}
        send={(api) => api.post<ImportView>(appendQuery('/shops/import', options), file ?? undefined)}
        onDone={setImportJob}
      >
        <Text>
          One shop on each row, with its settings as columns. Other columns are ignored, and an empty cell
          changes nothing. A time without an offset, such as <Code>2027-01-04 09:00</Code>, is in the shop’s
          time zone.
        </Text>
        <CodeBlock label="Example">
          {'Store URL,API token,Destination\nacme.myshopify.com,shpat_…,https://crm.example.com/acme'}
        </CodeBlock>
        <TextInput
          type="file"
          label="CSV file or Excel workbook"
          accept=".csv,.xlsx,.tsv,.txt,text/csv"
          required
          variant="unstyled"
          radius={0}
          data-path="file"
          error={form.errors.file}
          onChange={({ currentTarget }) => form.setFieldValue('file', currentTarget.files?.[0] ?? null)}
        />
        <Checkbox
          label="Dry run: check every row with Shopify, and change nothing"
          {...form.getInputProps('dryRun', { type: 'checkbox' })}
        />
        <CollapsibleSection title="Encoding">
          <TextInput
            label="Encoding"
            description="Of a CSV file, such as windows-1251. Detected if empty."
            {...form.getInputProps('encoding')}
          />
        </CollapsibleSection>
      </ApiForm>
      {importJob ? (
        <ImportReport key={importJob.id} id={importJob.id} initialJob={importJob} />
      ) : (
        <ImportList onSelect={closeDialog} />
      )}
    </>
  );
}

export function ImportButton() {
  if (useViewer().isScoped) return null;
  return (
    <DialogButton label="Import CSV" title="Import shops">
      <ImportForm />
    </DialogButton>
  );
}
