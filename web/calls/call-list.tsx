import type { CallView } from '../../src/calls/view.ts';
import { usePages } from '../api/use-pages.ts';
import { Time } from '../time/time.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { Empty } from '../ui/empty.tsx';
import { Section } from '../ui/heading.tsx';
import { LastRequest } from '../ui/last-result.tsx';
import { Link } from '../ui/link.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import { STATUS_COLUMN } from '../ui/status.tsx';
import type { Column } from '../ui/table.tsx';
import { CallForm } from './call-form.tsx';
import { CallTiming } from './call-timing.tsx';
import { RunNowButton } from './run-now-button.tsx';

const COLUMNS: Column<CallView>[] = [
  {
    title: 'Call',
    kind: 'prose',
    renderCell: ({ id, name }) => (
      <Link to={`/calls/${id}`} fw={600}>
        {name}
      </Link>
    ),
    renderSecondaryText: ({ method, url }) => `${method} ${url}`,
  },
  STATUS_COLUMN,
  { title: 'When', kind: 'text', renderCell: (call) => <CallTiming call={call} /> },
  {
    title: 'Next run',
    renderCell: (call) => <Time at={call.nextRunAt} zone={call.timezone} withClock fallback="None" />,
  },
  { title: 'Last result', kind: 'text', renderCell: (call) => <LastRequest of={call} /> },
];

export function CallList() {
  const pages = usePages<CallView>('/calls');
  return (
    <Section
      title="Call a URL on a schedule"
      help="calls"
      about="Each request is signed, retried and logged like any delivery."
      actions={
        <DialogButton label="Add a call" variant="filled">
          <CallForm />
        </DialogButton>
      }
    >
      <PagedTable
        label="Scheduled calls"
        pages={pages}
        columns={COLUMNS}
        actions={(call) => <RunNowButton call={call} size="xs" />}
        empty={
          <Empty title="No calls yet">
            One could start your CRM’s dunning job at 09:00 in a shop’s time.
          </Empty>
        }
      />
    </Section>
  );
}
