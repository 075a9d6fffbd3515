import { Code, Progress, Stack, Text } from '@mantine/core';
import { Fragment, useState } from 'react';
import type { ImportedRow, ImportSummary, ImportView } from '../../src/shops/import/report-schemas.ts';
import type { ImportSecrets } from '../../src/shops/import/secrets.ts';
import { useResource } from '../api/use-resource.ts';
import { BackfillPrompt } from '../destinations/backfill-prompt.tsx';
import { UnsentEventsPrompt } from '../destinations/unsent-events-prompt.tsx';
import { formatCountWithNoun, formatCount } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { CopyField } from '../ui/copy-field.tsx';
import { Link } from '../ui/link.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Notice } from '../ui/notice.tsx';
import { Status } from '../ui/status.tsx';
import { Table } from '../ui/table.tsx';

const MAX_ROWS = 200;
const MAX_REPLAY_PROMPTS = 30;

export const formatOutcomeCounts = ({ counts }: ImportSummary) =>
  Object.entries(counts)
    .map(([outcome, count]) => `${formatCount(count)} ${outcome}`)
    .join(', ');

/** Returns the sort key that lists failures first, then warnings, then replacements. */
const getRowPriority = ({ cause, warnings, notes }: ImportedRow) =>
  [cause !== null, warnings.length > 0, notes.length > 0, true].indexOf(true);

function RowDetails({ row: { cause, warnings, notes, destinationId } }: { row: ImportedRow }) {
  return (
    <>
      {cause}
      {warnings.map((warning) => (
        <Text key={warning} inherit span display="block" fw={600} c="var(--mantine-color-text)">
          Warning: {warning}
        </Text>
      ))}
      {notes.map((note) => (
        <Text key={note} inherit span display="block">
          {note}
        </Text>
      ))}
      {destinationId && <Link to={`/destinations/${destinationId}`}>Its destination</Link>}
    </>
  );
}

function ColumnTable({ job: { columns } }: { job: ImportView }) {
  if (columns.length === 0) return null;
  return (
    <Table
      narrow
      label="Columns"
      rows={columns.map((column, index) => ({ ...column, id: index }))}
      columns={[
        { title: 'Column', kind: 'text', renderCell: ({ heading }) => heading },
        {
          title: 'Read as',
          kind: 'prose',
          renderCell: ({ setting }) => (setting ? <Code>{setting}</Code> : 'Ignored'),
          renderSecondaryText: ({ possibleSetting }) =>
            possibleSetting && `To import it, rename it to “${possibleSetting}”.`,
        },
      ]}
    />
  );
}

function ImportNotes({ job: { notes, allShopsDestinations } }: { job: ImportView }) {
  const destinationNames = allShopsDestinations.map(({ name, origin }) => name ?? origin);
  return (
    <>
      {destinationNames.length > 0 && (
        <Notice tone="warn" help="clientsApart" title="Some destinations get every shop">
          The records of these shops also go to {destinationNames.join(', ')}.
        </Notice>
      )}
      {notes.map((note) => (
        <Text key={note}>{note}</Text>
      ))}
    </>
  );
}

function NewSecrets({ job: { id, unseenSecrets } }: { job: ImportView }) {
  const [secrets, setSecrets] = useState<ImportSecrets>();
  if (unseenSecrets === 0 && !secrets) return null;
  const showSecretsButton = !secrets && (
    <ActionButton
      label="Show the signing secrets"
      send={(api) => api.post<ImportSecrets>(`/imports/${id}/secrets`)}
      onDone={setSecrets}
    />
  );
  return (
    <>
      <Notice
        tone="warn"
        help="signatures"
        title={`It made ${formatCountWithNoun(secrets?.data.length ?? unseenSecrets, 'destination')}`}
        action={showSecretsButton}
      >
        Each has a signing secret, which Tidemark shows only once.
      </Notice>
      {secrets?.data.map(({ domain, secret }) => (
        <CopyField key={domain} label={domain} value={secret} />
      ))}
    </>
  );
}

function Report({ job }: { job: ImportView }) {
  const { rows, done, total, counts, dryRun } = job;
  if (!rows) {
    return (
      <>
        <Progress value={(100 * done) / total} aria-label="Import" />
        <Text>
          {formatCount(done)} of {formatCount(total)} rows. The import goes on if you close this.
        </Text>
      </>
    );
  }
  const sortedRows = rows.toSorted((a, b) => getRowPriority(a) - getRowPriority(b));
  const warningCount = rows.filter(({ warnings }) => warnings.length > 0).length;
  const replacementCount = rows.filter(({ notes }) => notes.length > 0).length;
  return (
    <>
      <Notice
        tone={counts.failed + warningCount > 0 ? 'warn' : 'good'}
        help={counts.failed > 0 ? 'importing' : undefined}
        title={dryRun ? 'Dry run: nothing was changed' : 'The import has finished'}
      >
        {formatOutcomeCounts(job)}
        {warningCount > 0 && `. ${formatCountWithNoun(warningCount, 'row has', 'rows have')} a warning`}
        {replacementCount > 0 &&
          `. ${formatCountWithNoun(replacementCount, 'row replaces', 'rows replace')} an earlier destination`}
        .
      </Notice>
      <ImportNotes job={job} />
      <NewSecrets job={job} />
      {!dryRun &&
        rows
          .filter(({ outcome, destinationId }) => outcome === 'updated' && destinationId)
          .slice(0, MAX_REPLAY_PROMPTS)
          .map(
            ({ line, domain, destinationId }) =>
              domain &&
              destinationId && (
                <Fragment key={line}>
                  <UnsentEventsPrompt id={destinationId} shops={[domain]} />
                  <BackfillPrompt id={destinationId} shops={[domain]} />
                </Fragment>
              ),
          )}
      <Table
        narrow
        label="Imported rows"
        rows={sortedRows.slice(0, MAX_ROWS).map((row) => ({ ...row, id: row.line }))}
        columns={[
          { title: 'Row', renderCell: ({ row }) => row },
          {
            title: 'Shop',
            kind: 'prose',
            renderCell: ({ domain }) => domain,
            renderSecondaryText: (row) => <RowDetails row={row} />,
          },
          { title: 'Outcome', renderCell: ({ outcome }) => <Status is={outcome} /> },
        ]}
      />
      {rows.length > MAX_ROWS && (
        <SecondaryText>
          {MAX_ROWS} of {formatCount(rows.length)} rows, failures and warnings first.
        </SecondaryText>
      )}
      <ColumnTable job={job} />
    </>
  );
}

export function ImportReport({ id, initialJob }: { id: string; initialJob?: ImportView }) {
  const query = useResource<ImportView>(`/imports/${id}`, {
    initialData: initialJob,
    enabled: ({ state }) => !state.data?.finishedAt,
    refetchInterval: 1000,
  });
  return (
    <Stack mt="md" gap="sm">
      <QueryBoundary query={query}>{(job) => <Report job={job} />}</QueryBoundary>
    </Stack>
  );
}
