import type { ReactNode } from 'react';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { TOPIC_BY_WARNING_CODE, getShopTopic } from '../help/topics.ts';
import { Notice } from '../ui/notice.tsx';
import { getStatusTone } from '../ui/status.tsx';

export function ShopWarnings({ warnings }: Pick<ShopView, 'warnings'>) {
  return warnings.map(({ code, message, fix }) => (
    <Notice help={TOPIC_BY_WARNING_CODE[code]} key={code} tone="warn" title={message}>
      {fix}
    </Notice>
  ));
}

/** Renders the shop's `statusReason` and warnings, each with its suggested fix. */
export function ShopNotices({ shop, reconnect }: { shop: ShopView; reconnect: ReactNode }) {
  const { status, statusReason, fix } = shop;
  return (
    <>
      {/* The `set_aside` warning explains the status `incomplete`, with the record count. */}
      {statusReason && status !== 'incomplete' && (
        <Notice
          tone={getStatusTone(status)}
          help={getShopTopic(shop)}
          title={statusReason}
          action={(status === 'reconnect' || status === 'uninstalled') && reconnect}
        >
          {fix}
        </Notice>
      )}
      <ShopWarnings warnings={shop.warnings} />
    </>
  );
}
