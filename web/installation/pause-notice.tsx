import { Box } from '@mantine/core';
import { useQuery } from '@tanstack/react-query';
import { use } from 'react';
import type { InstallationView } from '../../src/fleet/installation.ts';
import { createApi, SUB_PATH } from '../api/client.ts';
import { ViewerContext } from '../api/viewer.ts';
import { ConfirmButton } from '../ui/confirm-button.tsx';
import { Notice } from '../ui/notice.tsx';

const INSTALLATION_PATH = '/installation';
const publicApi = createApi({ baseUrl: `${SUB_PATH}/api/v1` });

const ResumeButton = () => (
  <ConfirmButton
    label="Resume Tidemark"
    question="Start polling and sending?"
    consequence="Tidemark will send to every enabled destination and alert channel, and refresh the shops' tokens. If the installation that the backup came from is still running, receivers get records from both, and it can lose its access to the shops."
    send={(api) => api.post(`${INSTALLATION_PATH}/resume`)}
    successMessage="Tidemark is resumed."
  />
);

/** Renders the banner of a paused installation. It needs no session, so the sign-in page has it too. */
export function PauseNotice() {
  const viewer = use(ViewerContext);
  const { data: installation } = useQuery({
    queryKey: [INSTALLATION_PATH],
    queryFn: () => publicApi.get<InstallationView>(INSTALLATION_PATH),
    // A pause begins only with a restart.
    refetchInterval: ({ state }) => (state.data?.paused === false ? 60_000 : 5000),
  });
  if (!installation?.paused) return null;
  const canResume = viewer?.isOperator && !viewer.isScoped && !viewer.readOnly;
  return (
    <Box mb="md">
      <Notice
        tone="warn"
        title="Tidemark is paused"
        help={viewer?.isOperator ? 'pausedRestore' : undefined}
        action={canResume && <ResumeButton />}
      >
        It was restored from a backup. It reads nothing from Shopify and sends nothing until{' '}
        {canResume ? 'you resume it' : 'its operator resumes it'}.
      </Notice>
    </Box>
  );
}
