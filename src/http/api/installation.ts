import { getInstallation, installationView, resumeInstallation } from '../../fleet/installation.ts';
import { type Route, defineRoute } from './route.ts';

export const installationRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/installation',
    summary: 'Read whether the installation is paused',
    // Public, because the sign-in page shows the pause too.
    access: 'public',
    response: installationView,
    handle: ({ app }) => getInstallation(app),
  }),
  defineRoute({
    method: 'post',
    path: '/installation/resume',
    scope: 'installation',
    summary: 'Resume an installation that was restored with --paused',
    response: installationView,
    async handle({ app, principal }) {
      await resumeInstallation(app, principal.name);
      return getInstallation(app);
    },
  }),
];
