import { useViewer } from '../api/viewer.ts';
import { formatShortDomain } from '../text.ts';
import { Link } from '../ui/link.tsx';
import type { Column } from '../ui/table.tsx';

export function ShopLink({ domain }: { domain: string | null }) {
  return domain ? <Link to={`/shops/${domain}`}>{formatShortDomain(domain)}</Link> : '–';
}

/** Returns the shop column, which is hidden if `shop` is set or the viewer is a merchant. */
export function useShopColumn(shop?: string): Column<{ shop: string | null }> {
  const { isOperator } = useViewer();
  return {
    title: 'Shop',
    hidden: Boolean(shop) || !isOperator,
    renderCell: (row) => <ShopLink domain={row.shop} />,
  };
}
