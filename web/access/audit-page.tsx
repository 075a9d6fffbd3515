import { useState } from 'react';
import type { AuditEntryView } from '../../src/access/audit-log.ts';
import { usePages } from '../api/use-pages.ts';
import { Page } from '../operator/page.tsx';
import { ShopInput } from '../shops/shop-inputs.tsx';
import { formatShortDomain } from '../text.ts';
import { Time } from '../time/time.tsx';
import { Empty } from '../ui/empty.tsx';
import { SearchFilter } from '../ui/filters.tsx';
import { PagedTable } from '../ui/paged-table.tsx';
import type { Column } from '../ui/table.tsx';
import { useUrlState } from '../ui/use-url-state.ts';

const COLUMNS: Column<AuditEntryView>[] = [
  {
    title: 'Action',
    kind: 'prose',
    renderCell: ({ action }) => <b>{action}</b>,
    renderSecondaryText: ({ detail }) => detail,
  },
  { title: 'Actor', kind: 'text', renderCell: ({ actor }) => actor },
  { title: 'When', renderCell: ({ at }) => <Time at={at} withClock /> },
  // Rendered as text instead of a link, because the shop may have been removed.
  { title: 'Shop', renderCell: ({ shop }) => shop && formatShortDomain(shop) },
  { title: 'Target', kind: 'text', renderCell: ({ target }) => target },
];

/** Renders a filter that accepts any domain, because audit entries can refer to removed shops. */
function ShopFilter({ value, onChange }: { value: string; onChange: (domain: string) => void }) {
  const [draft, setDraft] = useState<string>();
  return (
    <ShopInput
      label={null}
      aria-label="Shop"
      placeholder="Shop"
      flex="1 1 7.5rem"
      maw="15rem"
      value={draft ?? value}
      onChange={setDraft}
      onOptionSubmit={onChange}
      onKeyDown={({ key, currentTarget }) => key === 'Enter' && onChange(currentTarget.value.trim())}
      onBlur={({ currentTarget }) => {
        onChange(currentTarget.value.trim());
        setDraft(undefined);
      }}
    />
  );
}

export function AuditPage() {
  const [action, setAction] = useUrlState('action');
  const [actor, setActor] = useUrlState('actor');
  const [shop, setShop] = useUrlState('shop');
  const [target, setTarget] = useUrlState('target');
  const pages = usePages<AuditEntryView>('/audit', { action, actor, shop, target });
  return (
    <Page
      title="Audit log"
      help="audit"
      about="Who changed, revoked or replayed what, who viewed buyers’ data, and what expired."
    >
      <PagedTable
        label="Audit log"
        pages={pages}
        filters={
          <>
            <SearchFilter label="Action" value={action} onChange={setAction} />
            <SearchFilter label="Actor" value={actor} onChange={setActor} />
            <ShopFilter value={shop} onChange={setShop} />
            <SearchFilter label="Target" value={target} onChange={setTarget} />
          </>
        }
        columns={COLUMNS}
        empty={<Empty title="No entry matches">A filter needs the whole value, such as shop.updated.</Empty>}
      />
    </Page>
  );
}
