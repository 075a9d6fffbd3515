import { previewQuery, previewSchedule, schedulePreview } from '../../schedule/preview.ts';
import { triggersView, buildTriggersView } from '../../triggers/settings-view.ts';
import { type Route, defineRoute } from './route.ts';

export const scheduleRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/schedules/preview',
    scope: 'static',
    summary: 'Describe a schedule and list its next occurrences, without the stagger offset',
    query: previewQuery,
    response: schedulePreview,
    handle: ({ app, query }) => previewSchedule(query, app.clock.now()),
  }),
];

export const triggerRoutes: Route[] = [
  defineRoute({
    method: 'get',
    path: '/triggers',
    scope: 'installation',
    summary: 'Read the external trigger configuration',
    response: triggersView,
    handle: ({ app }) => buildTriggersView(app.config),
  }),
];
