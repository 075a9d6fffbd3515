import { Anchor } from '@mantine/core';
import { use } from 'react';
import { SUB_PATH } from '../api/client.ts';
import { ViewerContext } from '../api/viewer.ts';
import { MERCHANT_TOPICS, type Topic, TOPICS } from './topics.ts';

/**
 * Renders a link to `topic` that opens in a new tab, to preserve form input. Includes a leading space for inline
 * use.
 */
export function HelpLink({ topic, children = 'Read more' }: { topic: Topic; children?: string }) {
  // ViewerContext is null on the sign-in page.
  const isMerchant = use(ViewerContext)?.isOperator === false;
  if (isMerchant && !(topic in MERCHANT_TOPICS)) return null;
  return (
    <>
      {' '}
      <Anchor href={`${SUB_PATH}/docs/${TOPICS[topic]}`} target="_blank" style={{ whiteSpace: 'nowrap' }}>
        {children}
      </Anchor>
    </>
  );
}
