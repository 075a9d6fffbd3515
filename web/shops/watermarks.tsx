import { Paper, SimpleGrid, Stack, Text, Title } from '@mantine/core';
import type { ShopView } from '../../src/fleet/shop-view.ts';
import { HelpLink } from '../help/help-link.tsx';
import { getErrorTopic } from '../help/topics.ts';
import { capitalizeFirstLetter, formatSeconds } from '../text.ts';
import { Time } from '../time/time.tsx';
import { SecondaryText } from '../ui/secondary-text.tsx';
import { PropertyList } from '../ui/property-list.tsx';

export function Watermarks({ shop }: { shop: ShopView }) {
  return (
    <Stack gap={4}>
      <SimpleGrid minColWidth="18rem" autoFlow="auto-fit">
        {Object.entries(shop.streams).map(([resource, stream]) => (
          <Paper key={resource} component="section" p="md">
            <Stack gap="sm">
              <div>
                <Title order={2}>{capitalizeFirstLetter(resource)}</Title>
                <Text c="dimmed">
                  {stream.lagSeconds === null ? (
                    'Not read yet'
                  ) : (
                    <>
                      {formatSeconds(stream.lagSeconds)} behind Shopify · last read{' '}
                      <Time at={stream.lastSuccessAt} fallback="never" />
                    </>
                  )}
                </Text>
              </div>
              <PropertyList
                of={{
                  Watermark: <Time at={stream.watermark} withClock fallback="Not yet" />,
                  'Swept through': <Time at={stream.verifiedThrough} withClock fallback="Not yet" />,
                }}
              />
              {stream.error && (
                <div>
                  <Text size="xs" fw={600} c="var(--bad)">
                    {stream.error}
                  </Text>
                  {stream.fix !== shop.fix && (
                    <SecondaryText>
                      {stream.fix}
                      <HelpLink topic={getErrorTopic(stream.errorCode)} />
                    </SecondaryText>
                  )}
                </div>
              )}
            </Stack>
          </Paper>
        ))}
      </SimpleGrid>
      <SecondaryText>
        Polls have read everything up to the watermark. An hourly sweep verifies them, and catches what
        Shopify listed late.
      </SecondaryText>
    </Stack>
  );
}
