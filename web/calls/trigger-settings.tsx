import { Paper, Stack } from '@mantine/core';
import type { TriggersView } from '../../src/triggers/settings-view.ts';
import { useResource } from '../api/use-resource.ts';
import { CodeBlock } from '../ui/code-block.tsx';
import { PropertyList } from '../ui/property-list.tsx';
import { Heading, Section } from '../ui/heading.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Notice } from '../ui/notice.tsx';
import { Status } from '../ui/status.tsx';

const CURL = 'curl -H "Authorization: Bearer $TIDEMARK_CRON_TOKEN"';

const buildExampleCommands = ({ cronUrl, pollShopUrl }: TriggersView) => ({
  'Run all that is due': `${CURL} ${cronUrl}`,
  'Poll one shop': `${CURL} -X POST ${pollShopUrl.replace('{domain}', 'acme.myshopify.com')}`,
  'From a crontab, with no server': '*/5 * * * * tidemark sync --due',
  'With a signed URL that works for an hour': [
    'expires=$(($(date +%s) + 3600))',
    `signature=$(printf %s "$expires" | openssl dgst -sha256 -hmac "$TIDEMARK_CRON_TOKEN" | sed 's/.* //')`,
    `curl "${cronUrl}?expires=$expires&signature=$signature"`,
  ].join('\n'),
});

function Triggers({ triggers }: { triggers: TriggersView }) {
  const { schedulerOn, tokenConfigured, networks, rateLimitPerMinute } = triggers;
  return (
    <>
      {!tokenConfigured && (
        <Notice
          tone={schedulerOn ? 'quiet' : 'warn'}
          help="triggerToken"
          title="Every trigger over HTTP is rejected"
        >
          Set TIDEMARK_CRON_TOKEN and restart Tidemark to accept them.
        </Notice>
      )}
      <Paper p="md">
        <PropertyList
          of={{
            Scheduler: <Status is={schedulerOn ? 'active' : 'disabled'} />,
            Token: tokenConfigured ? 'Set' : 'Not set',
            'Allowed addresses': networks.join(', ') || 'All',
            Limit: `${rateLimitPerMinute} a minute for each client and path`,
          }}
        />
      </Paper>
      <Paper p="md">
        <Stack>
          {Object.entries(buildExampleCommands(triggers)).map(([title, command]) => (
            <Stack key={title} gap="sm">
              <Heading order={3} title={title} />
              <CodeBlock label={title}>{command}</CodeBlock>
            </Stack>
          ))}
        </Stack>
      </Paper>
    </>
  );
}

export function TriggerSettings() {
  const query = useResource<TriggersView>('/triggers');
  return (
    <Section
      title="Start polls from outside"
      help="triggers"
      about="For a host that sleeps or has a scheduler of its own. These settings come from the environment."
    >
      <QueryBoundary query={query}>{(triggers) => <Triggers triggers={triggers} />}</QueryBoundary>
    </Section>
  );
}
