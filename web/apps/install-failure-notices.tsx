import type { AppView } from '../../src/install/apps/view.ts';
import { Time } from '../time/time.tsx';
import { Notice } from '../ui/notice.tsx';
import { useApps } from './app-fields.tsx';

/** Renders a notice for each app that passes `filter` and whose latest install failed. */
export function InstallFailureNotices({ filter = () => true }: { filter?: (app: AppView) => boolean }) {
  return useApps()
    .filter(filter)
    .map(
      ({ id, name, installFailure }) =>
        installFailure && (
          <Notice key={id} tone="bad" help="apps" title={`An install of ${name} failed`}>
            {installFailure.message} Last attempt: <Time at={installFailure.at} />.
          </Notice>
        ),
    );
}
