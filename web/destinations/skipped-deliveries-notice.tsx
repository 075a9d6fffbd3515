import { useQuery } from '@tanstack/react-query';
import type { ScopePreview } from '../../src/destinations/preview-scope.ts';
import { useViewer } from '../api/viewer.ts';
import { resolveListedDomains } from '../forms/resolve-shop-names.ts';
import { formatCount, formatCountWithNoun } from '../text.ts';
import { Notice } from '../ui/notice.tsx';

/** Shows how many deliveries of destination `id` are skipped if its scope is saved as `shops`. */
export function SkippedDeliveriesNotice({ id, shops }: { id: string; shops: string[] }) {
  const { api } = useViewer();
  const path = `/destinations/${id}/preview-scope`;
  const { data } = useQuery({
    queryKey: [path, shops],
    queryFn: async () => api.post<ScopePreview>(path, { shops: await resolveListedDomains(api, shops) }),
  });
  if (!data || data.pending + data.dead === 0) return null;
  const total = formatCountWithNoun(data.pending + data.dead, 'delivery', 'deliveries');
  return (
    <Notice tone="warn" title={`Saving skips ${total}`}>
      The shops that you left out have {formatCount(data.pending)} waiting and {formatCount(data.dead)} dead.
      They will not be sent.
    </Notice>
  );
}
